// A page's login form, and what a browser would send of it.
import type { Element } from 'domhandler';
import type { Page } from '../extract/page.ts';
import { textOf } from '../extract/text.ts';
import { webUrl } from '../spider/identity.ts';
import type { Login } from '../spider/schema.ts';
import { isRecord } from '../support/values.ts';

type Pair = [name: string, value: string];

export interface LoginForm {
  action?: URL;
  hidden: Pair[];
  /** The hidden inputs, the other controls as they stand, and the button that Enter would press. */
  all: Pair[];
}

const typeOf = ({ name, attribs }: Element): string =>
  attribs.type?.toLowerCase() ?? (name === 'button' ? 'submit' : 'text');

function controlsOf(page: Page, form: Element): Element[] {
  const inside = new Set(page.elements(undefined, form));
  const belongs = (element: Element): boolean =>
    element.attribs.form === undefined ? inside.has(element) : element.attribs.form === form.attribs.id;
  return page.elements().filter((element) => /^(input|select|textarea|button)$/.test(element.name) && belongs(element));
}

const SIGN_UP = /regist|sign[-_ ]?up|join|create[-_ ]?(an )?account|inscri|forgot|reset|newsletter/i;

function scoreOf(page: Page, form: Element, login: Login): number {
  const controls = controlsOf(page, form);
  const given = Object.keys(login.form ?? (isRecord(login.json) ? login.json : {}));
  const passwords = controls.filter((control) => typeOf(control) === 'password');
  const button = controls.find((control) => typeOf(control) === 'submit');
  const { action = '', id, name, class: classes } = form.attribs;
  const words = [action.split('?')[0], id, name, classes, button && textOf(button), button?.attribs.value].join(' ');
  const signs = [
    [4, given.length > 0 && given.every((one) => controls.some(({ attribs }) => attribs.name === one))],
    [3, passwords.length > 0],
    [2, login.url !== undefined && page.link(action)?.pathname === webUrl(login.url)?.pathname],
    [-2, passwords.length > 1 || passwords[0]?.attribs.autocomplete === 'new-password' || SIGN_UP.test(words)],
  ] as const;
  const unfilled = controls.filter(
    (one) => /^(text|email|tel)$/.test(typeOf(one)) && !given.includes(one.attribs.name ?? ''),
  );
  return signs.reduce((sum, [points, holds]) => sum + (holds ? points : 0), -unfilled.length / 100);
}

function sentBy(page: Page, control: Element): Pair[] {
  const { name, value, checked, disabled } = control.attribs;
  if (!name || disabled !== undefined) return [];
  if (control.name === 'textarea') return [[name, textOf(control)]];
  if (control.name === 'select') {
    const options = page.elements('option', control);
    const chosen = options.find(({ attribs }) => attribs.selected !== undefined) ?? options[0];
    return chosen ? [[name, chosen.attribs.value ?? textOf(chosen)]] : [];
  }
  const type = typeOf(control);
  if (type === 'checkbox' || type === 'radio') return checked === undefined ? [] : [[name, value ?? 'on']];
  return /^(submit|image|button|reset|file)$/.test(type) ? [] : [[name, value ?? '']];
}

/** A script often enables the button, so one that is disabled is pressed all the same. */
function pressed(button: Element | undefined): Pair[] {
  const { name, value = '' } = button?.attribs ?? {};
  if (!button || !name) return [];
  return typeOf(button) === 'image' ? ['x', 'y'].map((axis) => [`${name}.${axis}`, '1']) : [[name, value]];
}

/** The form that has the login's fields and asks for one password. A form for signing up often comes first. */
export function loginFormOf(page: Page, login: Login): LoginForm {
  const scored = page.elements('form').map((form) => ({ form, score: scoreOf(page, form, login) }));
  const form = scored.sort((a, b) => b.score - a.score)[0]?.form;
  if (!form) return { hidden: [], all: [] };
  const controls = controlsOf(page, form);
  const buttons = controls.filter((control) => /^(submit|image)$/.test(typeOf(control)));
  const isNamed = buttons.some(({ attribs }) => Object.hasOwn(login.form ?? {}, attribs.name ?? ''));
  const button = isNamed ? undefined : buttons[0];
  return {
    action: page.link(button?.attribs.formaction ?? form.attribs.action ?? ''),
    hidden: controls.filter((control) => typeOf(control) === 'hidden').flatMap((control) => sentBy(page, control)),
    all: [...controls.flatMap((control) => sentBy(page, control)), ...pressed(button)],
  };
}
