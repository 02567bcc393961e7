export { html, htmlPage, type Markup, picture } from "./page.ts";
