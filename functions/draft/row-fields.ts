// Drafts the fields of a repeated block, such as a table's row, from the texts that vary between its copies.

import { type Element, isTag, isText } from 'domhandler';
import { selectCss } from '../extract/css.ts';
import type { Page } from '../extract/page.ts';
import { CURRENCY } from '../extract/price/currency.ts';
import { textOf } from '../extract/text.ts';
import { firstOf, lineage, parentOf } from '../extract/tree.ts';
import type { Field, Fields } from '../spider/field-schema.ts';
import { groupBy, unusedName } from '../support/values.ts';
import { find, hasOwnText, nameFor, ownSelectors, selectorFor, tagOf } from './selectors.ts';

export const PRICE: Field['processors'] = [{ type: 'price' }];

function headingOf(page: Page, cell: Element): string | undefined {
  const table = lineage(cell).find(({ name }) => name === 'table');
  const heading =
    cell.name === 'td' &&
    table &&
    find(page, 'tr:not(:has(td)) > th', table)[cell.parent?.children.filter(isTag).indexOf(cell) ?? -1];
  return (
    (heading &&
      textOf(heading)
        .toLowerCase()
        .replace(/[^\p{L}\p{N}]+/gu, '_')
        .replace(/^_|_$/g, '')) ||
    undefined
  );
}

const MAX_FIELDS = 14;
/** A field that the markup gives no name is worth having only while there are few. */
const MAX_UNNAMED = 2;

const isControl = ({ name, attribs }: Element): boolean =>
  /^(button|label|select)$/.test(name) ||
  attribs['aria-hidden'] === 'true' ||
  /display: ?none/.test(attribs.style ?? '');

function plainName(element: Element): string {
  const isHeading = [element, parentOf(element)].some((near) => /^h\d$/.test(near?.name ?? ''));
  return isHeading ? 'title' : (nameFor(element) ?? (element.name === 'a' ? 'title' : 'text'));
}

/** A field for each piece of text that most blocks have and that is not the same in all. */
export function blockFields(page: Page, elements: Element[]): Fields {
  const sample = elements.slice(0, 10);
  const leaves = sample.slice(0, 3).flatMap((block) => {
    const inner = page
      .elements(undefined, block)
      .filter((element) => element !== block && (hasOwnText(element) || element.name === 'td'))
      .filter((element) => !lineage(element).some((up) => firstOf(up) > firstOf(block) && isControl(up)));
    return inner.map((element) => {
      const [kind] = element.name === 'td' ? [] : ownSelectors(element);
      const isPlainItem =
        !kind && /^(li|a)$/.test(element.name) && element.parent !== block && isTag(element.parent ?? block);
      const css =
        kind ??
        (isPlainItem
          ? `${selectorFor(page, element.parent as Element, block)} > ${tagOf(element)}`
          : selectorFor(page, element, block));
      return { element, css, mayRepeat: Boolean(kind) || isPlainItem };
    });
  });
  const fields: Fields = {};
  const taken = new Set<string>();
  for (const [css, [first]] of groupBy(leaves, (leaf) => leaf.css)) {
    const matches = sample.map((block) =>
      find(page, css, block)
        .slice(0, first?.mayRepeat ? undefined : 1)
        .map(textOf),
    );
    const values = matches.map((texts) => texts.join());
    const isList = first?.mayRepeat && matches.some((texts) => texts.length > 1);
    if (
      !first ||
      new Set(values).size < 2 ||
      values.filter(Boolean).length < sample.length / 2 ||
      taken.has(values.join('\n'))
    )
      continue;
    // The wrapper of another field's text, such as "by <b>Author</b>", adds nothing.
    const named = first.element.children.filter(
      (child) => isTag(child) && hasOwnText(child) && ownSelectors(child).length > 0,
    );
    const ownWords = (block: Element): string =>
      find(page, css, block)[0]?.children.filter(isText).map(textOf).join('') ?? '';
    if (named.length > 0 && new Set(sample.map(ownWords)).size === 1) continue;
    taken.add(values.join('\n'));
    const isPrice =
      !isList && values.filter((value) => value.length < 40 && CURRENCY.test(value)).length > sample.length / 2;
    const wanted = headingOf(page, first.element) ?? (isPrice ? 'price' : plainName(first.element));
    const base = isList && !wanted.endsWith('s') ? `${wanted}s` : wanted;
    const name = unusedName(base, (other) => Object.hasOwn(fields, other) || other === 'url');
    const isOneTooMany =
      first.element.name !== 'td' &&
      (Object.keys(fields).length >= MAX_FIELDS || Number(name.split('_').at(-1)) > MAX_UNNAMED);
    if (isOneTooMany) continue;
    fields[name] = {
      css,
      to_text: true,
      ...(isList ? { get_all: true } : {}),
      ...(isPrice ? { processors: PRICE } : {}),
    };
  }
  const [link] = find(page, 'a[href^="http"]', sample[0]);
  const css = link && `${selectorFor(page, link, sample[0])}::attr(href)`;
  if (css && new Set(sample.map((block) => selectCss(page.tree, block, css)[0])).size > sample.length / 2)
    fields.link = { css, absolute: true };
  return Object.keys(fields).length > 0 ? fields : { text: { css: ':scope', to_text: true } };
}
