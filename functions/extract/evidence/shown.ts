// What a page shows about its own subject: not its menus, its seller, or the cards of other offers.
import { type AnyNode, type Element, isTag, type Text } from 'domhandler';
import { nextElementSibling } from 'domutils';
import { groupBy, squeeze, toList } from '../../support/values.ts';
import type { Page } from '../page.ts';
import { CURRENCY } from '../price/currency.ts';
import { metaValues } from '../structured.ts';
import { textOf, UNSEEN } from '../text.ts';
import { firstOf, lastOf, lineage, notesOf, parentOf } from '../tree.ts';

const MAX_CARD_NODES = 399;
export const NEVER_READ = new Set(
  'head script style noscript template svg select nav footer iframe textarea'.split(' '),
);
const ELSEWHERE =
  /similar|(?<!un)related|recommend|suggest|upsell|cross-?sell|recently|sponsored|nearby|also-?like|mortgage|hipoteca|financ|calculator|breadcrumb|(?<!(card|box|panel|product|price|modal)[-_]{0,2})footer|navbar|mega-?menu|cookie(?!s?[-_]?(cutter|jar|price))|mini-?_?cart|(?<!to[-_]?|add[-_]?)basket(?!ball)/i;
const OTHERS_HEADING =
  /^(similar|related|recommended|nearby|you (may|might)|other (homes|prop|listings)|more (homes|prop|like)|ähnliche|weitere (angebote|immobilien|anzeigen|objekte)|das könnte|andere anzeigen|customers (also|who)|(people|others) also|frequently bought|(more|other|popular) (products|items)|more from|recently viewed|best ?sellers|complete the look|goes well|kunden (kauften|haben)|passende|gerelateerde|souvent achetés)|\b(similaires|similares|simili|associés|relacionados|correlati|semelhantes|vergelijkbare|podobne|похожие|liknande|pourraient vous|aimerez aussi|puede[n]? interesar|potrebbero interessar\p{L}*|ook interessant)(?!\p{L})/iu;

export function letters(text: string): string {
  // The general search is several times slower.
  const isAscii = !/[\x80-\uffff]/.test(text);
  return text.toLowerCase().replace(isAscii ? /[^a-z\d]+/g : /[^\p{L}\p{N}]+/gu, '');
}

export function labelOf(element: Element): string {
  const notes = notesOf(element);
  if (notes.label !== undefined) return notes.label;
  const {
    id = '',
    class: classes = '',
    itemprop = '',
    'data-testid': a = '',
    'data-test': b = '',
    'data-cy': c = '',
  } = element.attribs;
  notes.label = `${id} ${classes} ${itemprop} ${a} ${b} ${c}`;
  return notes.label;
}

/** It spares parsing the attributes of an element that has no such word anywhere. */
export const isLabelled = (page: Page, element: Element, words: RegExp): boolean =>
  words.test(page.tree.markupOf(element)) && words.test(labelOf(element));

const holds = (outer: AnyNode, inner: AnyNode): boolean =>
  firstOf(outer) <= firstOf(inner) && firstOf(inner) <= lastOf(outer);

export function holdsHeading(page: Page, element: Element): boolean {
  const heading = page.view(headingOf);
  return heading ? holds(element, heading) : element.name === 'body' || element.name === 'html';
}

/** The texts by which a page says what it is about. */
export function headlinesOf(page: Page): string[] {
  const own = [...page.elements('h1').slice(0, 1), ...page.elements('title').slice(0, 1)].map(textOf);
  return [...own, ...metaValues(page, 'og:title', 'twitter:title')].filter(Boolean);
}

/** Of several, the one that the page's title repeats. */
export function headingOf(page: Page): Element | undefined {
  const titles = [...page.elements('title').slice(0, 1).map(textOf), ...metaValues(page, 'og:title')].map(letters);
  const isRepeated = (heading: Element): boolean => {
    const text = letters(textOf(heading)).slice(0, 40);
    return text.length > 12 && titles.some((title) => title.includes(text));
  };
  const h1s = page.elements('h1').filter(textOf);
  const h2s = page.elements('h2').filter(textOf);
  return h1s.find(isRepeated) ?? h1s[0] ?? h2s.find(isRepeated);
}

/** Like siblings that each have a price and a link to a page of their own. */
function cardsAmong(page: Page, parent: Element): Element[] {
  const children = parent.children.filter(isTag).filter((child) => lastOf(child) - firstOf(child) >= 2);
  const priced = page.view(withCurrency);
  return [...groupBy(children, ({ name, attribs }) => `${name} ${attribs.class?.split(' ')[0]}`).values()].flatMap(
    (alike) => {
      if (alike.length < 2) return [];
      const linkOf = (card: Element): string | undefined =>
        page
          .elements('a', card)
          .map(({ attribs }) => attribs.href)
          .find((href) => /^[^#]{8}/.test(href ?? '') && !/^(javascript|tel|mailto):/.test(href ?? ''));
      const cards = alike.filter((card) => priced.has(card) && linkOf(card) && CURRENCY.test(textOf(card)));
      return new Set(cards.map(linkOf)).size >= Math.max(2, 0.6 * alike.length) ? cards : [];
    },
  );
}

const addressOf = (page: Page): URL => new URL(page.url);

/** One card under a heading: a short block that opens with a link to another page of the site, and has a price. */
function isLoneCard(page: Page, element: Element): boolean {
  const isShort = lastOf(element) - firstOf(element) < 40;
  const [link] = isShort && page.view(withCurrency).has(element) ? page.elements('a', element) : [];
  const target = link && page.link(link.attribs.href ?? '');
  if (!link || !target || !textOf(link)) return false;
  const text = textOf(element);
  const here = page.view(addressOf);
  const isAnother = target.host === here.host && target.pathname !== here.pathname && /\d/.test(target.pathname);
  return isAnother && text.length < 200 && text.startsWith(textOf(link)) && CURRENCY.test(text);
}

const MAX_LONE_CARD_NODES = 80;
/** A product's own box links to its photos, its maker, its seller and its terms. */
const NO_OFFER =
  /\.(jpe?g|png|webp|gif|avif|pdf)$|^(\/\w\w)?\/(brands?|marken?|marques?|marcas?|manufacturers?|hersteller|vendors?|sellers?|stores?|usr|users?|profiles?|agents?|help|pages?|info)\b|^\/collections\/[^/]*$/i;

/** Whether an element is in a small block whose picture or heading links to another page of the site. */
export function isInCard(page: Page, element: Element): boolean {
  const here = page.view(addressOf);
  const leadsAway = (link: Element): boolean => {
    const target = page.link(link.attribs.href ?? '');
    const isPage = target?.host === here.host && !NO_OFFER.test(target.pathname);
    return isPage && target.pathname !== here.pathname;
  };
  const isHeading = (one?: Element): boolean => /^h[2-6]$/.test(one?.name ?? '');
  const namesOffer = (link: Element, links: Element[]): boolean => {
    const isRepeated = links.some((other) => other !== link && other.attribs.href === link.attribs.href);
    return textOf(link).length > 8 && (isRepeated || holds(link, element) || page.elements('img', link).length > 0);
  };
  for (const block of lineage(element)) {
    if (lastOf(block) - firstOf(block) > MAX_LONE_CARD_NODES || holdsHeading(page, block)) return false;
    const links = page.elements('a', block).filter(leadsAway);
    const inside = links.flatMap((link) => page.elements(undefined, link));
    const isTitled = links.some((link) => isHeading(parentOf(link))) || inside.some(isHeading);
    // A lender's or a maker's logo beside the price has no words of its own.
    const isPictured = inside.some(({ name }) => name === 'img') && links.some((link) => namesOffer(link, links));
    if (isTitled || isPictured) return page.view(headingOf) !== undefined;
  }
  return false;
}

/** The sections under a heading such as "Similar homes", and single cards under any heading. */
function underOtherHeadings(page: Page, isWrapper: (element: Element) => boolean): Element[] {
  const titles = ['h2', 'h3', 'h4', 'h5'].flatMap((name) => page.elements(name));
  return titles
    .filter((title) => title !== page.view(headingOf))
    .flatMap((title) => {
      const after = nextElementSibling(title);
      const card = after && isLoneCard(page, after) ? [after] : [];
      if (!OTHERS_HEADING.test(textOf(title))) return card;
      const section = lineage(title).find((up) => lastOf(up) - lastOf(title) > 20);
      const isHeaded = section && firstOf(title) - firstOf(section) < 10 && !isWrapper(section);
      return [...card, ...toList(isHeaded ? section : after)];
    });
}

/** The elements in which two children or more may be cards. */
function withSeveralPrices(page: Page): Set<Element | undefined> {
  const parents = [...page.view(withCurrency)].filter((one) => lastOf(one) - firstOf(one) >= 2).map(parentOf);
  const once = new Set<Element | undefined>();
  return new Set(parents.filter((parent) => once.has(parent) || !once.add(parent)));
}

const ANY = {};

/** `own` is the page's own content, in order. `foreign` has the outermost elements of the rest. */
function divided(page: Page): { own: Element[]; foreign: Set<Element> } {
  const heading = page.view(headingOf);
  const half = heading ? 0 : page.elements().length / 2;
  const isWrapper = (element: Element): boolean =>
    heading ? holds(element, heading) : lastOf(element) - firstOf(element) > half;
  const foreign = new Set(underOtherHeadings(page, isWrapper).filter((element) => !isWrapper(element)));
  // These hold other offers' cards, so their text is mixed. Holding a footer or a cookie notice does not count.
  const mixed = new Set([...foreign].flatMap(lineage));
  const lists = page.view(withSeveralPrices);
  const own: Element[] = [];
  const { tree } = page;
  const after = (index: number): Element | undefined => tree.seek(index + 1, lastOf(tree.root), ANY);
  for (let element = after(0); element; ) {
    const isForeign = foreign.has(element) || NEVER_READ.has(element.name) || isLabelled(page, element, ELSEWHERE);
    if (isForeign && !isWrapper(element)) {
      if (!NEVER_READ.has(element.name)) foreign.add(element);
      element = after(lastOf(element));
      continue;
    }
    own.push(element);
    const cards = lists.has(element) ? cardsAmong(page, element) : [];
    if (cards.length > 0 && !cards.some(isWrapper)) {
      for (const card of cards) foreign.add(card);
      for (const up of lineage(element)) mixed.add(up);
    }
    element = after(firstOf(element));
  }
  return { own: own.filter((element) => !mixed.has(element)), foreign };
}

export const ownElements = (page: Page): Element[] => page.view(divided).own;

/** Whether an element is about something else than the page's subject. */
export function isElsewhere(page: Page, element: Element): boolean {
  const { foreign } = page.view(divided);
  return lineage(element).some((up) => foreign.has(up)) || isInCard(page, element);
}

export const textsOf = ({ tree }: Page): Text[] => tree.texts(UNSEEN);

/** The elements that hold one of these texts, and no more than `maxNodes`. */
export function holdersOf(texts: Text[], maxNodes: number): Set<Element> {
  const found = new Set<Element>();
  for (const text of texts)
    for (let up = parentOf(text); up && lastOf(up) - firstOf(up) <= maxNodes && !found.has(up); up = parentOf(up))
      found.add(up);
  return found;
}

function isFigure({ data }: Text): boolean {
  const text = data.trim();
  // Squeezing every paragraph of a page is slow, and shortens only one with a run of spaces.
  const isShort = text.length <= 60 || (/\s\s/.test(text) && squeeze(text).length <= 60);
  return isShort && /\p{Nd}/u.test(text);
}

const inPageOrder = (a: Element, b: Element): number => firstOf(a) - firstOf(b);

/** The small elements that hold a short text with a digit, in order. No other can show a price. */
export function withFigures(page: Page): Element[] {
  return [...holdersOf(page.view(textsOf).filter(isFigure), 200)].sort(inPageOrder);
}

/** An amount, or a sign that stands by itself. The rand's "R" is a currency only with the next text's digit. */
function hasCurrency({ data }: Text): boolean {
  const text = data.trim();
  return (text.length <= 12 || /\d/.test(text)) && CURRENCY.test(`${text}0`);
}

/** The elements that may be a card with a price. */
const withCurrency = (page: Page): Set<Element> => holdersOf(page.view(textsOf).filter(hasCurrency), MAX_CARD_NODES);
