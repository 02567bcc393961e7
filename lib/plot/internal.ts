// What the command line needs of the plots, beyond the public entry point.
export { html, htmlPage, type Markup, picture } from "./page.ts";
