// Builds the `page` argument that a TypeScript spider's functions are called with.

import type { PageContext, SpiderContext } from '../spider/code.ts';
import type { Item } from '../support/values.ts';
import type { Page } from './page.ts';
import { parseTree, parseXml } from './tree.ts';

export interface Visit {
  context: SpiderContext;
  callback?: string;
  carried?: Item;
  params?: Item;
  foundOn: string;
}

/** What a spider's own code sees of a page. cheerio gets a tree of its own, which the code may change. */
export async function pageContext(page: Page, visit: Visit, follow: PageContext['follow']): Promise<PageContext> {
  const { load } = await import('cheerio/slim');
  let $: PageContext['$'] | undefined;
  return {
    ...visit.context,
    url: page.url,
    carried: visit.carried ?? {},
    params: visit.params ?? {},
    foundOn: visit.foundOn,
    follow,
    get $() {
      $ ??= load((page.isXml ? parseXml : parseTree)(page.text).root, { baseURI: page.base });
      return $;
    },
    get text() {
      return page.text;
    },
  };
}
