// The number of listings in a text such as "Showing 1–20 of 3,450".

/** With thousands marked as anywhere, India's 1,23,456 included. */
const COUNT = String.raw`(?:\d{1,3}(?:,\d\d)*(?:[,.'’\s]\d{3})+(?!\d)|\d+)`;
const OUT_OF = new RegExp(
  String.raw`\d\s*(?:/|(?:out )?of|von|de|sur|di|su|van|av|af|z|ze|из)\s*(?:about |over )?(${COUNT})`,
  'i',
);
const RANGE = new RegExp(String.raw`${COUNT}\s*(?:[-–—]|to)\s*${COUNT}(?![\d-])`, 'i');
const PAGES = new RegExp(String.raw`(?:page|seite|p[aá]gina)\s*\d+\s*(?:/|\p{L}+)\s*${COUNT}`, 'iu');

export function totalIn(whole: string): number | undefined {
  const text = whole.replace(PAGES, ';');
  const first = (some: string): string | undefined => new RegExp(COUNT).exec(some)?.[0];
  const shown = OUT_OF.exec(text)?.[1] ?? first(text.replace(RANGE, ';')) ?? first(text);
  return shown === undefined ? undefined : Number(shown.replace(/\D/g, ''));
}
