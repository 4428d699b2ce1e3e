// A page's title, description and photos.
import { type Element, isTag, type Text } from 'domhandler';
import { byKey } from '../../support/by-key.ts';
import { groupBy, type Item, squeeze, toList } from '../../support/values.ts';
import { htmlTree, type Page } from '../page.ts';
import { largestIn } from '../srcset.ts';
import { metaValues } from '../structured.ts';
import { linesOf, textOf } from '../text.ts';
import { lineage, nearest, parentOf } from '../tree.ts';
import { askFor, structuredFacts } from './facts.ts';
import { headingOf, holdersOf, isLabelled, letters, ownElements, textsOf } from './shown.ts';

const strings = (values: unknown[]): string[] => values.filter((value) => typeof value === 'string');

/** Without the site's name at its end. */
function withoutSite(title: string, sites: string[]): string {
  const [, own = title, last = ''] = /^(.{12,})\s[|–—-]\s([^|–—]{2,40})$/.exec(title) ?? [];
  const isSite = /\.[a-z]{2,3}$/i.test(last) || sites.some((site) => letters(site).includes(letters(last)));
  return last && (isSite || title.includes(`| ${last}`)) ? own : title;
}

/** The heading, where the page's titles bear it out. */
export function titleOf(page: Page): string | null {
  const element = page.view(headingOf);
  const heading = element ? textOf(element) : '';
  const sites = metaValues(page, 'og:site_name', 'application-name');
  const names = page
    .view(structuredFacts)
    .filter(({ name, within }) => /^(name|headline)$/.test(name) && /^(main entity)?$/.test(within));
  const titles = [
    ...metaValues(page, 'og:title'),
    ...page.elements('title').slice(0, 1).map(textOf),
    ...strings(names.map(({ value }) => value)),
  ]
    .map((title) => withoutSite(squeeze(title), sites))
    .filter((title) => title && !sites.includes(title));
  const holds = (outer: string, inner: string): boolean =>
    letters(inner).length > 12 && letters(outer).includes(letters(inner));
  if (titles.some((title) => holds(title, heading))) return heading;
  // A heading may hold badges that are hidden.
  const inside = titles.find((title) => holds(heading, title) && !letters(heading).startsWith(letters(title)));
  const words = heading.toLowerCase().split(' ');
  const isBorneOut = words.filter((word) => titles.join(' ').toLowerCase().includes(word)).length > words.length / 2;
  const isPlain = element && linesOf(element).length <= 2 && heading.length < 150;
  return inside ?? (isPlain && (isBorneOut || words.length > 3) ? heading : (titles[0] ?? (heading || null)));
}

const DESCRIPTION_WORD =
  'descri[pzcç]\\p{L}*|(objekt)?beschreibung|omschrijving|beskrivning|opis|описание|(public )?remarks';
const DESCRIPTION_NAME = new RegExp(
  `^((full|long|detailed|property|listing|ad|product) )?(${DESCRIPTION_WORD}|body)( (html|text))?$`,
  'u',
);
const DESCRIPTION_HEADING = new RegExp(
  `^(((full|property|product) )?(${DESCRIPTION_WORD})( d\\p{L}+ \\p{L}+)?|about( th(is|e))? (property|home|house)) ?:?$`,
  'iu',
);
const descriptionFacts = askFor(DESCRIPTION_NAME);
const ENOUGH_CHARACTERS = 60;

const longestFirst = (a: string, b: string): number => b.length - a.length;

function paragraphsOf(text: string): string {
  const isHtml = /<[a-z/][^<>]*>|&#?\w+;/i.test(text);
  if (!isHtml) return text.split('\n').map(squeeze).filter(Boolean).join('\n');
  return linesOf(htmlTree(Buffer.from(text.replaceAll('\n', '<br>'))).root).join('\n');
}

/** What follows a heading such as "Description", up to the next heading of its rank. */
function sectionAfter(heading: Element): string {
  const start =
    lineage(heading).find((up) => up.parent && textOf(up.parent).length > textOf(heading).length + 2) ?? heading;
  const lines: string[] = [];
  for (let node = start.next; node; node = node.next) {
    const isNextHeading =
      isTag(node) &&
      node.name === start.name &&
      node.attribs.class === start.attribs.class &&
      /^(h\d|b|strong|dt)$/.test(node.name);
    if (isNextHeading && lines.length > 0) break;
    if (!isTag(node) || !/^(script|style|button)$/.test(node.name)) lines.push(...linesOf(node));
  }
  return lines.join('\n');
}

const lettersIn = ({ data }: Text): string => letters(data);

/** Filters each text before joining. Joined first, one non-Latin-1 character would slow the search of the whole. */
const visibleLetters = (page: Page): string => page.view(textsOf).map(lettersIn).join('');

const startOf = (text: string): string => letters(text.slice(0, 400)).slice(0, 50);

function isShown(page: Page, text: string): boolean {
  const start = text.slice(0, 100);
  for (const { data } of page.view(textsOf)) if (data.includes(start)) return true;
  return page.view(visibleLetters).includes(startOf(text));
}

const MAY_HEAD = new RegExp(`${DESCRIPTION_WORD}|about`, 'iu');
const mayHead = ({ data }: Text): boolean => data.trim().length < 60 && MAY_HEAD.test(data);

/** The texts under a heading such as "Description", and then those in an element that is named so. */
function describingBlocks(page: Page): string[] {
  const titles = holdersOf(page.view(textsOf).filter(mayHead), 3);
  const headed: string[] = [];
  const named: string[] = [];
  for (const element of page.view(ownElements)) {
    const mayBeHeading = titles.has(element) && /^(h\d|b|strong|dt|th|div|span|p)$/.test(element.name);
    if (mayBeHeading && DESCRIPTION_HEADING.test(textOf(element))) headed.push(sectionAfter(element));
    const isNamed = named.length < 30 && isLabelled(page, element, /descri|beschreibung/i);
    if (isNamed && page.elements('h1', element).length === 0) named.push(linesOf(element).join('\n'));
  }
  return [...headed, ...named.sort(longestFirst)];
}

/** A text in the page's data is the cleanest, if the page shows it too. A meta tag's is often cut short. */
export function descriptionOf(page: Page): string | null {
  const facts = descriptionFacts(page).filter(({ within }) => !/image|photo|meta|seo/.test(within));
  const declared = [...new Set(strings(facts.map(({ value }) => value)).slice(0, 200))]
    .map(paragraphsOf)
    .sort(longestFirst);
  const [tag = ''] = metaValues(page, 'og:description', 'description');
  const isLong = (text: string): boolean => text.length >= ENOUGH_CHARACTERS;
  const blocks = describingBlocks(page).filter(isLong);
  const isWhole = (text: string): boolean =>
    !blocks.some((block) => startOf(block) === startOf(text) && block.length > 1.3 * text.length + 40);
  const shown = declared.find(
    (text) => isLong(text) && isShown(page, text) && isWhole(text) && text.length > (blocks[0]?.length ?? 0) / 5,
  );
  const block = blocks.find((text) => isLong(tag) && letters(text).includes(startOf(tag))) ?? blocks[0];
  const isAppsOwn = (text: string): boolean => text.length > 200 && declared.indexOf(text) === 0;
  const best = shown ?? block ?? declared.find(isAppsOwn);
  if (best) return best;
  const structured = strings(facts.filter(({ source }) => source === 'structured').map(({ value }) => value));
  return structured.map(paragraphsOf).sort(longestFirst).find(isLong) ?? (paragraphsOf(tag) || null);
}

const NO_PHOTO =
  /logo|icon|avatar|sprite|placeholder|no[-_]?(image|photo)|default|badge|banner|staticmap|\.(svg|gif)(\?|$)|^data:/i;
const IMAGES_NAME = /(^| )(images?|photos?|pictures?|gallery|medias?|multimedias?|fotos?|bilder)( (urls?|list))?$/;
const imageFacts = askFor(IMAGES_NAME);
const GALLERY = /galler|galerie|carousel|slide|swiper|photo|foto|lightbox|thumb/i;
const MAX_IMAGES = 200;

/** The key with the lowest rank is the likeliest to hold the full-size image. */
const sizeRank = byKey((key): number => {
  if (/original|large|full|big|xl/i.test(key)) return 0;
  if (/^(content)?url$|src|href/i.test(key)) return 1;
  return /thumb|small/i.test(key) ? 3 : 2;
});

/** An entry of a list of images is a URL, or an object that holds some, often one for each size. */
function urlIn(entry: unknown, depth = 0): string | undefined {
  if (typeof entry === 'string') return /^(https?:)?\/\S+$/.test(entry) && !/[{}]/.test(entry) ? entry : undefined;
  if (depth > 2 || typeof entry !== 'object' || entry === null) return undefined;
  let best: string | undefined;
  let bestRank = Number.POSITIVE_INFINITY;
  for (const key of Object.keys(entry)) {
    const url = key[0] !== '@' && sizeRank(key) < bestRank && urlIn((entry as Item)[key], depth + 1);
    if (!url) continue;
    best = url;
    bestRank = sizeRank(key);
  }
  return best;
}

/** The id that stays the same in each size of a photo. */
const idOf = (url: string): string =>
  (url.replace(/^.*?\/\/[^/]*/, '').match(/[\w=]*\d[\w=]*/g) ?? [])
    .flatMap((token) => token.split('_'))
    .sort((a, b) => b.length - a.length)[0] ?? url;

const oneOfEach = (urls: string[]): string[] =>
  [
    ...groupBy(urls, (url) =>
      url.replace(/\?(w|width|size|h|height|resize|fit|q)=.*|[-_]\d{2,4}x\d{2,4}/g, ''),
    ).values(),
  ].map(([first]) => first as string);

/** Where an image may have its URL. One that loads late has a stand-in as its `src`. */
function sourcesOf(image: Element): string[] {
  const holder = parentOf(image);
  const others = holder?.name === 'picture' ? holder.children.filter(isTag) : [];
  const { attribs } = image;
  const lazy = ['data-src', 'data-original', 'data-lazy', 'data-lazy-src', 'data-srcset', 'data-lazy-srcset'];
  const sets = [image, ...others].flatMap((one) => [one.attribs['data-srcset'], one.attribs.srcset]);
  return strings([...lazy.map((name) => attribs[name]), attribs.src, ...sets]).map(largestIn);
}

const isImage = ({ name }: Element): boolean => name === 'img';
const mayBePhoto = (url: string): boolean => url.trim() !== '' && !NO_PHOTO.test(url);

/** Undefined for an image that is in no gallery. */
function galleryUrlOf(page: Page, image: Element): string | undefined {
  for (const up of nearest(image, 6)) if (isLabelled(page, up, GALLERY)) return sourcesOf(image).find(mayBePhoto);
  return undefined;
}

/** Each once, as a whole URL. */
function photosAmong(page: Page, urls: (string | undefined)[]): string[] {
  const photos = new Set<string>();
  for (const url of urls) {
    const link = url && mayBePhoto(url) && page.link(url.trim());
    if (link) photos.add(link.href);
  }
  return [...photos];
}

/** The longest list that has the photo which the page shares of itself. */
export function imagesOf(page: Page): string[] {
  const usable = (urls: (string | undefined)[]): string[] => photosAmong(page, urls);
  const facts = imageFacts(page).filter(({ value, source }) => source === 'structured' || Array.isArray(value));
  const listsOf = (source: string): string[][] =>
    facts
      .filter((fact) => fact.source === source)
      .map(({ value }) =>
        usable(
          toList(value)
            .slice(0, MAX_IMAGES)
            .map((entry) => urlIn(entry)),
        ),
      );
  const structured = listsOf('structured');
  const images = page.view(ownElements).filter(isImage);
  const shown = usable(images.map((image) => galleryUrlOf(page, image)));
  const shared = usable(metaValues(page, 'og:image', 'twitter:image'));
  const [cover] = [...shared, ...structured.flat()];
  const isBeside = (url: string): boolean => !cover || new URL(url).host === new URL(cover).host;
  const declared = [...structured, ...listsOf('app')].sort((a, b) => b.length - a.length);
  // A gallery's markup has each photo in several sizes.
  const lists = [...declared.filter((list) => list.length > 1), oneOfEach(shown.filter(isBeside)), ...declared];
  const withCover = cover && lists.find((list) => list.some((url) => url.includes(idOf(cover))));
  if (withCover) return withCover.slice(0, MAX_IMAGES);
  const others = structured.find((list) => list.length > 1) ?? oneOfEach(shown);
  return [...new Set([...toList(cover), ...others])].slice(0, MAX_IMAGES);
}
