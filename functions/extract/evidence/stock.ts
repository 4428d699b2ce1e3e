// Whether a product can be bought, by what its page shows.
import type { Element } from 'domhandler';
import { type Availability, availabilityOf, BUY } from '../availability.ts';
import type { Page } from '../page.ts';
import { textOf } from '../text.ts';
import { firstOf, lastOf, nearest } from '../tree.ts';
import { isHidden } from './looks.ts';
import { headingOf, holdsHeading, isInCard, labelOf, ownElements } from './shown.ts';

const NAMED_STOCK = /availab|stock|sold-?_?out/i;
const A_CHOICE = /swatch|size|variant|option|colou?r|store|pick-?_?up|notif|alert-?me/i;

const isButton = ({ name, attribs }: Element): boolean =>
  name === 'button' ||
  (name === 'input' && /submit|button/i.test(attribs.type ?? '')) ||
  (name === 'a' && /btn|button/i.test(attribs.class ?? ''));

const isDisabled = ({ attribs }: Element): boolean =>
  attribs.disabled !== undefined ||
  attribs['aria-disabled'] === 'true' ||
  /(^|[\s-])disabled(\s|$)/.test(attribs.class ?? '');

/** Without what is hidden inside it, as where one button holds the words for both cases. */
function visibleText(page: Page, element: Element): string {
  const hidden = page.elements(undefined, element).filter((inner) => isHidden(inner, (up) => up === element));
  const text = element.name === 'input' ? (element.attribs.value ?? '') : textOf(element);
  return hidden.reduce((rest, inner) => rest.replace(textOf(inner), ''), text).trim();
}

interface Sign {
  says: Availability;
  /** Where signs disagree, the sign with the lowest rank is believed. */
  rank: number;
}

function signOf(page: Page, element: Element, isNear: boolean): Sign | undefined {
  const isNamed = NAMED_STOCK.test(labelOf(element));
  const size = lastOf(element) - firstOf(element);
  if (size > 12) return undefined;
  const isTextByHeading = isNear && size === 1;
  if (!isNamed && !isButton(element) && !isTextByHeading) return undefined;
  const text = visibleText(page, element);
  const says = text.length < 60 ? availabilityOf(text) : null;
  if (!says || isHidden(element, (up) => holdsHeading(page, up)) || isInCard(page, element)) return undefined;
  const near = nearest(element, 2);
  if (BUY.test(text) && says === 'InStock') return near.some(isDisabled) ? undefined : { says, rank: 2 };
  // One size may be sold out, or one shop, and the product not.
  if (near.some((up) => !holdsHeading(page, up) && A_CHOICE.test(labelOf(up)))) return undefined;
  if (isButton(element)) return { says, rank: says === 'PreOrder' ? 1 : 3 };
  // Themes keep every badge in the page, and hide them with a style sheet.
  if (isNamed) return { says, rank: /badge/i.test(labelOf(element)) ? 3 : 1 };
  return says !== 'InStock' && text.length < 32 ? { says, rank: 4 } : undefined;
}

/** How many nodes after the heading a plain "Sold out" may stand. */
const NEAR_NODES = 150;

/** A line that is named for the stock goes first, then a button that buys, then any other. */
export function shownAvailability(page: Page): Availability | null {
  const heading = page.view(headingOf);
  const origin = heading ? firstOf(heading) : 0;
  const isNear = (element: Element): boolean => firstOf(element) > origin && firstOf(element) < origin + NEAR_NODES;
  const signs = page.view(ownElements).flatMap((element) => signOf(page, element, isNear(element)) ?? []);
  return signs.sort((a, b) => a.rank - b.rank)[0]?.says ?? null;
}
