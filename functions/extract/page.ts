import type { AnyNode, Element } from 'domhandler';
import { webUrl } from '../spider/identity.ts';
import { languageTag } from '../support/language.ts';
import { remember } from '../support/values.ts';
import { scanTree } from './fast/scan.ts';
import { firstOf, lastOf, parseTree, type Tree } from './tree.ts';

/** A fetched page. Each view of it is made when first asked for. */
export class Page {
  readonly url: string;
  /** Valid UTF-8, whatever the server sent. */
  readonly bytes: Buffer;
  #views = new Map<unknown, unknown>();

  constructor(url: string, bytes: Buffer) {
    this.url = url;
    this.bytes = bytes;
  }

  view<T>(make: (page: Page) => T): T {
    return remember(this.#views, make, () => make(this)) as T;
  }

  get text(): string {
    return this.view(decode);
  }

  get tree(): Tree {
    return this.view(parse);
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
    const found: Element[] = [];
    const seek = (first: number): Element | undefined => this.tree.seek(first, lastOf(top), { name });
    for (let element = seek(firstOf(top)); element; element = seek(firstOf(element) + 1)) found.push(element);
    return found;
  }
}

const decode = (page: Page): string => page.bytes.toString();
const parse = (page: Page): Tree => scanTree(page.bytes) ?? parseTree(page.text);

function findLanguage({ tree }: Page): string {
  const attribs = tree.seek(0, lastOf(tree.root), { name: 'html' })?.attribs;
  return languageTag(attribs?.lang ?? attribs?.['xml:lang'] ?? '');
}

function findBase(page: Page): string {
  const href = page.elements('base').find(({ attribs }) => attribs.href !== undefined)?.attribs.href;
  return (href && webUrl(href, page.url)?.href) || page.url;
}
