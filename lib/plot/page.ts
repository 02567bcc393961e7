// Self-contained HTML pages. Whatever is put into `html` is escaped, unless it is markup already.
import type { Figure } from "./types.ts";

/** HTML that is safe to put in a page as it is. */
export class Markup {
  constructor(readonly source: string) {}
}

type Content = string | number | Markup | readonly Content[];

const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

/** The content as HTML or XML. */
export function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (Array.isArray(content)) return content.map(sourceOf).join("");
  return String(content).replace(/[&<>"']/g, (sign) => ENTITIES[sign as keyof typeof ENTITIES]);
}

/** A template of HTML. */
export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(String.raw({ raw: parts }, ...contents.map(sourceOf)));
}

/** A figure, inline. */
export function picture({ svg }: Figure): Markup {
  return new Markup(svg);
}

const STYLE = `
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: white;
  max-width: 1150px; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6rem; overflow-wrap: anywhere; }
h2 { font-size: 1.2rem; margin-top: 2rem; }
.answer { font-size: 1.1rem; background: #eef5fa; border-left: 4px solid #0072b2;
  padding: 0.7rem 1rem; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.1rem 1.5rem; }
dt, .note { color: #666; }
dd { margin: 0; overflow-wrap: anywhere; }
.note { font-size: 0.9rem; max-width: 55rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
th, td { padding: 0.2rem 0.75rem; text-align: left; border-bottom: 1px solid #e4e4e4; }
th { border-bottom-color: #888; }
.number { text-align: right; }
.good { color: #00704f; }
.bad { color: #b34700; }
.plots { display: flex; flex-wrap: wrap; gap: 1rem; align-items: flex-start; margin-top: 1rem; }
`;

/** A whole page under a title. */
export function htmlPage(title: string, body: readonly Markup[]): string {
  return [
    "<!doctype html>",
    '<html lang="en"><head><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<title>${sourceOf(title)}</title><style>${STYLE}</style></head>`,
    `<body><h1>${sourceOf(title)}</h1>`,
    ...body.map(sourceOf),
    "</body></html>\n",
  ].join("\n");
}
