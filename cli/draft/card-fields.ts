// The two fields of a card that a daily job needs: its title and its price.
import type { Element } from 'domhandler';
import { labelOf } from '../../functions/extract/evidence/shown.ts';
import { priceInCard } from '../../functions/extract/evidence/shown-prices.ts';
import type { Page } from '../../functions/extract/page.ts';
import { CURRENCY } from '../../functions/extract/price/currency.ts';
import { textOf } from '../../functions/extract/text.ts';
import { firstOf, lastOf, lineage } from '../../functions/extract/tree.ts';
import type { Field, Fields } from '../../functions/spider/field-schema.ts';
import { groupBy } from '../../functions/support/values.ts';
import { sampleOf } from './blocks.ts';
import { type Example, fieldFrom, isSame, valueIn } from './example.ts';
import { PRICE } from './row-fields.ts';
import { hasOwnText } from './selectors.ts';

/** A text that few other cards have, on a heading, a link or something named as a title. */
function titleIn(page: Page, card: Element, isCommon: (text: string) => boolean): string | undefined {
  const parts = page.elements(undefined, card);
  const scored = parts.flatMap((element) => {
    const isHeading = /^h\d$/.test(element.name);
    const text = (isHeading || hasOwnText(element)) && lastOf(element) - firstOf(element) < 8 ? textOf(element) : '';
    if (!/\p{L}{2}/u.test(text) || text.length > 250 || isCommon(text) || (text.length < 25 && CURRENCY.test(text)))
      return [];
    const near = lineage(element)
      .slice(0, 3)
      .filter((up) => firstOf(up) > firstOf(card));
    const signs = [
      near.some(({ name }) => /^h\d$/.test(name)) && 3,
      near.some((up) => /title|titel|titre|name|heading|headline/i.test(labelOf(up))) && 2,
      near.some(({ name }) => name === 'a') && 1,
      near.some((up) => /desc|brand|address|location|categor|badge/i.test(labelOf(up))) && -2,
      Math.min(text.length, 50) / 25 - (text.length > 140 ? 1.5 : 0),
    ];
    return { text, score: signs.reduce((sum: number, sign) => sum + Number(sign), 0) };
  });
  const named = parts.map(({ attribs }) => attribs.title ?? attribs.alt).find((text) => text && !isCommon(text));
  return scored.sort((a, b) => b.score - a.score)[0]?.text ?? named;
}

function agreed(examples: Example[], options: Field): Field | undefined {
  const known = examples.filter(({ value }) => value !== undefined);
  const found = known.length > 0 && known.length >= examples.length / 4 ? fieldFrom(known, options) : undefined;
  if (!found || found.right < 0.4 * known.length) return undefined;
  // A card on sale often has its price in another element.
  const missed = known.filter((example) => !isSame(valueIn(example, found.field), example.value));
  const other = missed.length > 0 ? fieldFrom(missed, options)?.field : undefined;
  const lists =
    other?.css && found.field.css && isSame(other.processors, found.field.processors)
      ? [
          [found.field.css, other.css],
          [other.css, found.field.css],
        ]
      : [];
  const fields = [found.field, ...lists.map((css) => ({ ...found.field, css: css.flat() }))];
  const rightOf = (field: Field): number =>
    known.filter((example) => isSame(valueIn(example, field), example.value)).length;
  const [best] = fields.sort((a, b) => rightOf(b) - rightOf(a));
  return best && rightOf(best) >= 0.75 * known.length ? best : undefined;
}

export function cardFields(page: Page, elements: Element[]): Fields {
  const cards = [...new Set([...elements.slice(0, 2), ...sampleOf(elements, 14)])];
  const texts = groupBy(
    cards.flatMap((card) => [...new Set(page.elements(undefined, card).filter(hasOwnText).map(textOf))]),
    String,
  );
  const isCommon = (text: string): boolean => (texts.get(text)?.length ?? 0) > Math.max(1, cards.length / 2);
  const examplesOf = (read: (card: Element) => unknown): Example[] =>
    cards.map((node) => ({ page, node, value: read(node) }));
  const title = agreed(
    examplesOf((card) => titleIn(page, card, isCommon)),
    { to_text: true },
  );
  const price = agreed(
    examplesOf((card) => priceInCard(page, card)),
    { to_text: true, processors: PRICE },
  );
  return { ...(title && { title }), ...(price && { price }) };
}
