// One login, and how a page shows that it is over.
import { selectCss } from '../extract/css.ts';
import { extractFields } from '../extract/fields.ts';
import { at, exactJson } from '../extract/json.ts';
import type { Page } from '../extract/page.ts';
import type { Fetched } from '../fetch/fetcher.ts';
import type { Session } from '../fetch/session.ts';
import { webUrl } from '../spider/identity.ts';
import { type Built, buildRequest } from '../spider/request.ts';
import type { Login } from '../spider/schema.ts';
import type { Spider } from '../spider/spider.ts';
import { type Item, isBlank, isRecord, toList } from '../support/values.ts';
import { pageFrom } from './crawler.ts';
import { errorIn } from './error-answers.ts';

/** Trying again would not help, and could lock the account. The message says why. */
export class LoginRefused extends Error {}

const has = ({ tree }: Page, css: string): boolean => selectCss(tree, tree.root, css, true).length > 0;

/** A home page with a login box is also where ads that have expired lead. */
export function isLoginUrl({ page, url }: Login, here: URL): boolean {
  return [page, url].some((text) => {
    const login = webUrl(text ?? '');
    if (!login || login.origin !== here.origin || login.pathname !== here.pathname) return false;
    const hasItsQuery = [...login.searchParams].every(([name, value]) => here.searchParams.get(name) === value);
    return hasItsQuery && (login.pathname !== '/' || login.search !== '');
  });
}

export async function isLoggedOut({ expired }: Login, response: Fetched): Promise<boolean> {
  if (response.status === 401 || toList(expired?.status).includes(response.status)) return true;
  if (
    expired?.json &&
    at(exactJson(response.body.toString())[0], expired.json).some((value) => value !== false && !isBlank(value))
  )
    return true;
  return expired?.css !== undefined && has(await pageFrom(response), expired.css);
}

/** The form that asks for a password, or else the one that posts to the login's URL. */
function formOf(page: Page, url: string | undefined): { action?: URL; hidden: [string, string][] } {
  const forms = page.elements('form').map((form) => ({
    action: page.link(form.attribs.action ?? ''),
    inputs: page.elements('input', form).map(({ attribs }) => attribs),
  }));
  const isOfType = (wanted: string) => (input: Record<string, string>) => input.type?.toLowerCase() === wanted;
  const score = ({ action, inputs }: (typeof forms)[number]): number =>
    2 * Number(action?.pathname === webUrl(url ?? '')?.pathname) + 3 * Number(inputs.some(isOfType('password')));
  const [form] = forms.toSorted((a, b) => score(b) - score(a));
  const hidden = form?.inputs.filter(isOfType('hidden')) ?? [];
  return { action: form?.action, hidden: hidden.flatMap(({ name, value = '' }) => (name ? [[name, value]] : [])) };
}

/** The hidden inputs are values of the template, never a part of it. */
function requestFrom(login: Login, page: Page | undefined): Built | undefined {
  if (!page) return buildRequest(login, {});
  const { action, hidden } = formOf(page, login.url);
  if (!login.url && !action) throw new LoginRefused(`${page.url} has no form. Give login.url`);
  const inputs = Object.fromEntries(hidden.map(([name], index) => [name, `{hidden.${index}}`]));
  const values = { hidden: Object.fromEntries(hidden.map(([, value], index) => [index, value])) };
  const body = isRecord(login.json)
    ? { json: { ...inputs, ...login.json } }
    : { form: login.json === undefined && login.body === undefined ? { ...inputs, ...login.form } : undefined };
  return buildRequest({ ...login, ...body }, values, { url: page.url, href: login.url ? undefined : action });
}

function fieldsIn({ config, code }: Spider, page: Page): Item {
  const fields = extractFields({ page, code, unread: {}, known: { url: page.url } }, config.login?.extract ?? {});
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => !isBlank(value)));
}

/** `fetch` gives nothing where a redirect led somewhere that the spider may not go. The cookies are set by then. */
export async function signIn(
  spider: Spider,
  session: Session,
  fetch: (built: Built) => Promise<Fetched | undefined>,
): Promise<void> {
  const login = spider.config.login as Login;
  const formPage = login.page ? await fetch(buildRequest({ url: login.page }, {}) as Built) : undefined;
  if (login.page && (!formPage || formPage.status >= 400))
    throw new LoginRefused(`${login.page} ${formPage ? `answers HTTP ${formPage.status}` : 'redirects off limits'}`);
  const form = formPage && (await pageFrom(formPage));
  const early = form ? fieldsIn(spider, form) : {};
  if (Object.keys(early).length > 0) session.login = early;

  const request = requestFrom(login, form) as Built;
  const response = await fetch(request);
  const isStillThere = response && (response.url.href === request.url.href || isLoginUrl(login, response.url));
  const answer = response && (await pageFrom(response));
  // A site may well send us on to a page that is missing.
  const hasMoved = response?.status === 404 && !isStillThere;
  if (response?.blocked) throw new LoginRefused(`it was blocked by ${response.blocked}`);
  if (response && response.status >= 400 && !hasMoved)
    throw new LoginRefused(`the site answered HTTP ${response.status}`);
  const error = response && errorIn(response.body);
  if (error) throw new LoginRefused('its answer reports an error');
  const asksAgain = isStillThere && answer && has(answer, 'input[type=password]');
  if (asksAgain || (response && (await isLoggedOut(login, response))))
    throw new LoginRefused('the site asked for a login again');
  session.login = { ...early, ...(answer && fieldsIn(spider, answer)) };
  const missing = Object.keys(login.extract ?? {}).find((name) => !Object.hasOwn(session.login ?? {}, name));
  if (missing) throw new LoginRefused(`its answer has no "${missing}" (login.extract)`);
}
