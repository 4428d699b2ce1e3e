// Heavy libraries load only for a spider whose config names them. Selectors then use them without awaiting.

export const isXpath = (selector: string): boolean =>
  /^\s*(\(*\.{0,2}\/|[a-z-]+::(?!text\b(?!\()|attr\())/.test(selector);

const LOADERS = {
  xpath: () => import('./xpath/xpath.ts'),
  markdown: () => import('./markdown.ts'),
  scripts: () => import('./scripts/scripts.ts'),
  app: () => import('./scripts/app.ts'),
  product: () => import('./product.ts'),
  property: () => import('./property/property.ts'),
  csv: () => import('../support/csv.ts'),
  dates: () => import('./dates/dates.ts'),
};

type Tool = keyof typeof LOADERS;

export const tools = {} as { [K in Tool]: Awaited<ReturnType<(typeof LOADERS)[K]>> };

/** The tool that one key of a config needs, if any. */
function toolFor(key: string, value: unknown): Tool | undefined {
  if (value === 'parse_datetime') return 'dates';
  switch (key) {
    case 'xpath':
    case 'restrict_xpaths':
      return 'xpath';
    case 'selector':
      return typeof value === 'string' && isXpath(value) ? 'xpath' : undefined;
    case 'to_markdown':
      return value === true ? 'markdown' : undefined;
    case 'json':
      return 'scripts';
    case 'app':
    case 'product':
    case 'property':
    case 'csv':
      return key;
    default:
      return undefined;
  }
}

/** Selectors are compiled with these tools, so the config itself has to be asked, and before it is known to be valid. */
function toolsFor(part: unknown): Tool[] {
  if (typeof part !== 'object' || part === null) return [];
  return Object.entries(part).flatMap(([key, value]) =>
    value === undefined ? [] : [toolFor(key, value) ?? [], toolsFor(value)].flat(),
  );
}

export async function loadTools(config: object): Promise<void> {
  for (const name of new Set(toolsFor(config))) Object.assign(tools, { [name]: await LOADERS[name]() });
}
