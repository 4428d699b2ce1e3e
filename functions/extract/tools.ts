// Heavy libraries load only for a spider whose config names them. Selectors then use them without awaiting.

export const isXpath = (selector: string): boolean =>
  /^\s*(\(*\.{0,2}\/|[a-z-]+::(?!text\b(?!\()|attr\())/.test(selector);

const TOOLS = {
  xpath: {
    load: () => import('./xpath/xpath.ts'),
    wanted: /"(xpath|restrict_xpaths)":|"selector":"\s*(\(*\.{0,2}\/|[a-z-]+::)/,
  },
  markdown: { load: () => import('./markdown.ts'), wanted: /"to_markdown":true/ },
  scripts: { load: () => import('./scripts/scripts.ts'), wanted: /"json":/ },
  app: { load: () => import('./scripts/app.ts'), wanted: /"app":/ },
  product: { load: () => import('./product.ts'), wanted: /"product":/ },
  property: { load: () => import('./property/property.ts'), wanted: /"property":/ },
  csv: { load: () => import('../support/csv.ts'), wanted: /"csv":/ },
  dates: { load: () => import('./dates/dates.ts'), wanted: /"parse_datetime"/ },
};

type Tools = { [K in keyof typeof TOOLS]: Awaited<ReturnType<(typeof TOOLS)[K]['load']>> };

export const tools = {} as Tools;

export async function loadTools(config: object): Promise<void> {
  const text = JSON.stringify(config);
  for (const [name, { load, wanted }] of Object.entries(TOOLS)) {
    if (wanted.test(text)) Object.assign(tools, { [name]: await load() });
  }
}
