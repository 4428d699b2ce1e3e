// A fetched page. It is parsed only as far as selectors ask.

import type { AnyNode, Element } from 'domhandler';
import { webUrl } from '../spider/identity.ts';
import { nextIn, type SentValues } from '../spider/sent.ts';
import { languageTag } from '../support/language.ts';
import { keepShape } from '../support/shapes.ts';
import { remember } from '../support/values.ts';
import { newBudget } from './budget.ts';
import { scanTree } from './fast/scan.ts';
import { type Implied, withImpliedTags } from './implied.ts';
import { firstOf, lastOf, parseTree, parseXml, seekAll, type Tree } from './tree.ts';

/** What is known of a page apart from its text. */
export interface Served {
  contentType?: string;
  sent?: SentValues;
  /** Set for a page that was not in UTF-8: percent-encodes a link's query in the page's own encoding. */
  encode?(text: string): string;
}

/** A fetched page. Each view of it is made when first asked for. */
export class Page {
  readonly url: string;
  /** Valid UTF-8, whatever the server sent. */
  readonly bytes: Buffer;
  readonly served: Served;
  /** For an archived page, whose "3 days ago" counts from then. */
  fetchedAt: number | undefined;
  #views = new Map<unknown, unknown>();

  constructor(url: string, bytes: Buffer, served: Served = {}) {
    this.served = served;
    this.url = url;
    this.bytes = bytes;
    keepShape(this);
  }

  view<T>(make: (page: Page) => T): T {
    // The readers ask thousands of times a page, and nearly always for a view that is there.
    return (this.#views.get(make) ?? this.#made(make)) as T;
  }

  #made(make: (page: Page) => unknown): unknown {
    return remember(this.#views, make, () => make(this));
  }

  get text(): string {
    return this.view(decode);
  }

  get tree(): Tree {
    return this.view(parse);
  }

  get isXml(): boolean {
    return this.view(isXml);
  }

  get implied(): Implied | undefined {
    return this.view(imply);
  }

  /** HTML that lies in the page's data. Its dates are read as the page's own are. */
  fragment(html: string): Page {
    this.view(newBudget).spend(html);
    const inner = new Page(this.base, Buffer.from(html), { sent: this.served.sent });
    inner.fetchedAt = this.fetchedAt;
    inner.#views.set(newBudget, this.view(newBudget));
    inner.#views.set(findLanguage, inner.language || this.language);
    return inner;
  }

  /** A selector can give a tbody that only the implied tree has. */
  treeOf(node: AnyNode): Tree {
    const implied = this.#views.get(imply) as Implied | undefined;
    return implied && implied.tree.nodeAt(firstOf(node)) === node ? implied.tree : this.tree;
  }

  /** A link as a browser sends it, with its query in the page's own encoding. */
  encoded(href: string): string {
    const { encode } = this.served;
    return encode ? href.replace(/(?<=^[^?#]*\?)[^#]+/, (query) => query.replace(/[^\p{ASCII}]+/gu, encode)) : href;
  }

  link(href: string): URL | undefined {
    return webUrl(this.encoded(href), this.base);
  }

  /** The next page, if the `Link` header names one. */
  get nextByHeader(): URL | undefined {
    const href = nextIn(this.served.sent?.headers.link);
    return href === undefined ? undefined : webUrl(href, this.url);
  }

  /** What relative links start from. */
  get base(): string {
    return this.view(findBase);
  }

  /** From `<html lang>`, or "". */
  get language(): string {
    return this.view(findLanguage);
  }

  /** The elements of this name, or of any, in the page or in one part of it. */
  elements(name?: string, top: AnyNode = this.tree.root): Element[] {
    if (top !== this.tree.root) return seekAll(this.treeOf(top), top, { name });
    return remember(this.view(newElementLists), name, () => seekAll(this.tree, top, { name })).slice();
  }

  /** At least those whose attributes, as they are written, match. It spares parsing the rest. See `Hint` for `initials`. */
  elementsWith(markup: RegExp, initials?: string): Element[] {
    return seekAll(this.tree, this.tree.root, { markup, initials });
  }
}

export const htmlTree = (bytes: Buffer): Tree => scanTree(bytes) ?? parseTree(bytes.toString());

const newElementLists = (): Map<string | undefined, Element[]> => new Map();
const decode = (page: Page): string => page.bytes.toString();
const parse = (page: Page): Tree => (page.isXml ? parseXml(page.text) : htmlTree(page.bytes));
const imply = (page: Page): Implied | undefined => (page.isXml ? undefined : withImpliedTags(page.tree));

/** XHTML is read as HTML, since much of it is not well formed. */
function isXml({ bytes, served }: Page): boolean {
  const start = bytes.toString('latin1', 0, 2048).trimStart();
  if (start[0] !== '<') return false;
  const root = /<([a-z][\w:.-]*)/i.exec(start.replace(/<!--.*?(-->|$)/gs, ''))?.[1] ?? '';
  if (/^(html|head|body|div|p)$/i.test(root) || /<!doctype html/i.test(start)) return false;
  return start.startsWith('<?xml') || /^(rss|feed|rdf:rdf)$/i.test(root) || /[/+]xml\b/.test(served.contentType ?? '');
}

function findLanguage({ tree }: Page): string {
  const attribs = tree.seek(0, lastOf(tree.root), { name: 'html' })?.attribs;
  return languageTag(attribs?.lang ?? attribs?.['xml:lang'] ?? '');
}

function findBase(page: Page): string {
  const href = page.elements('base').find(({ attribs }) => attribs.href !== undefined)?.attribs.href;
  return (href && webUrl(href, page.url)?.href) || page.url;
}
