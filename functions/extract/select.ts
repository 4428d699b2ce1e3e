// One selector, CSS or XPath, on a page or a part of it.
import type { AnyNode } from 'domhandler';
import { during } from '../support/time-limit.ts';
import { remember } from '../support/values.ts';
import { type Match, selectCss } from './css.ts';
import { namesImpliedTag } from './implied.ts';
import type { Page } from './page.ts';
import { isXpath, tools } from './tools.ts';

const mayBeCopied = new Map<string, boolean>();

/** An XPath function gives "" or "0" where it finds nothing. */
const sizeOf = (matches: Match[]): number => matches.filter((match) => match !== '' && match !== '0').length;

/** A selector that was copied from a browser may name tags that the source leaves out. It gets whichever tree gives more. */
export function select(
  { page, node = page.tree.root }: { page: Page; node?: AnyNode },
  selector: string,
  asXpath = isXpath(selector),
  firstOnly = false,
): Match[] {
  const isCopied = remember(mayBeCopied, selector, namesImpliedTag);
  const from = (start: AnyNode): Match[] => {
    const tree = page.treeOf(start);
    return asXpath
      ? during('the XPath', selector, () => tools.xpath.selectXpath(tree, start, selector, firstOnly && !isCopied))
      : during('the selector', selector, () => selectCss(tree, start, selector, firstOnly));
  };
  const matches = from(node);
  const isDone = (firstOnly && !asXpath && matches.length > 0) || !isCopied;
  const implied = isDone ? undefined : page.implied;
  const copy = implied?.copies.get(node);
  const others = copy ? from(copy) : [];
  if (sizeOf(others) <= sizeOf(matches)) return matches;
  return others.map((match) => (typeof match === 'string' ? match : (implied?.sources.get(match) ?? match)));
}
