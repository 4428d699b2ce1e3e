// One login, and how a page shows that the login has expired.
import { selectCss } from '../extract/css.ts';
import { extractFields } from '../extract/fields.ts';
import { at, exactJson } from '../extract/json.ts';
import type { Page } from '../extract/page.ts';
import type { Fetched } from '../fetch/fetcher.ts';
import type { SiteSession } from '../fetch/session.ts';
import { isRefusal, type Wait } from '../pace/refusal.ts';
import { webUrl } from '../spider/identity.ts';
import { type Built, buildRequest } from '../spider/request.ts';
import type { Login } from '../spider/schema.ts';
import type { Spider } from '../spider/spider.ts';
import { groupBy, type Item, isBlank, isRecord, toList } from '../support/values.ts';
import { errorIn } from './error-answers.ts';
import { loginFormOf } from './login-form.ts';
import { pageFrom } from './page-of.ts';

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

/** A browser says where a form came from, and many sites refuse a login without that. */
function originHeaders(from: URL, to: URL | undefined): Record<string, string> {
  const referer = to?.origin === from.origin ? from.origin + from.pathname + from.search : `${from.origin}/`;
  return { origin: from.origin, referer };
}

/** What the page holds goes in as values of the template, never as a part of it. */
function requestFrom(login: Login, page: Page | undefined): Built | undefined {
  const target = webUrl(login.url ?? '');
  if (!page) {
    const headers = login.form && target ? originHeaders(new URL(target.origin), target) : {};
    return buildRequest({ ...login, headers: { ...headers, ...login.headers } }, {});
  }
  const { action, hidden, all } = loginFormOf(page, login);
  if (!login.url && !action) throw new LoginRefused(`${page.url} has no form. Give login.url`);
  const values: string[] = [];
  const slotFor = (value: string): string => `{shown.${values.push(value) - 1}}`;
  const slotsFor = (pairs: [string, string][]): Item =>
    Object.fromEntries(pairs.map(([name, value]) => [name, slotFor(value)]));
  const lists = [...groupBy(all, ([name]) => name)].map(([name, pairs]) => [
    name,
    pairs.map(([, value]) => slotFor(value)),
  ]);
  const body = isRecord(login.json)
    ? { json: { ...slotsFor(hidden), ...login.json } }
    : {
        form:
          login.json === undefined && login.body === undefined
            ? { ...Object.fromEntries(lists), ...login.form }
            : undefined,
      };
  const from = Object.entries(originHeaders(new URL(page.url), login.url ? target : action));
  const template = { ...login, ...body, headers: { ...(slotsFor(from) as Record<string, string>), ...login.headers } };
  return buildRequest(template, { shown: { ...values } }, { url: page.url, href: login.url ? undefined : action });
}

function fieldsIn({ config, code }: Spider, page: Page): Item {
  const fields = extractFields({ page, code, unread: {}, known: { url: page.url } }, config.login?.extract ?? {});
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => !isBlank(value)));
}

/** `fetch` gives nothing where a redirect led somewhere that the spider may not go. The cookies are set by then. */
export async function signIn(
  spider: Spider,
  session: SiteSession,
  fetch: (built: Built) => Promise<Fetched | Wait | undefined>,
): Promise<Wait | undefined> {
  const login = spider.config.login as Login;
  const formPage = login.page ? await fetch(buildRequest({ url: login.page }, {}) as Built) : undefined;
  if (isRefusal(formPage)) return formPage;
  if (login.page && (!formPage || formPage.status >= 400))
    throw new LoginRefused(`${login.page} ${formPage ? `answers HTTP ${formPage.status}` : 'redirects off limits'}`);
  const form = formPage && (await pageFrom(formPage));
  const early = form ? fieldsIn(spider, form) : {};
  if (Object.keys(early).length > 0) session.login = early;

  const request = requestFrom(login, form) as Built;
  const response = await fetch(request);
  if (isRefusal(response)) return response;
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
  return undefined;
}
