// The extension of a downloaded file.
import type { Fetched } from '../fetch/fetcher.ts';
import { header } from '../fetch/http.ts';

const SIGNATURES: [RegExp, string][] = [
  [/^\xff\xd8\xff/, '.jpg'],
  [/^\x89PNG/, '.png'],
  [/^GIF8/, '.gif'],
  [/^RIFF.{4}WEBP/s, '.webp'],
  [/^.{4}ftypavif/s, '.avif'],
  [/^%PDF/, '.pdf'],
];

const TYPES: [RegExp, string][] = [
  [/wordprocessingml/, '.docx'],
  [/spreadsheetml/, '.xlsx'],
  [/presentationml/, '.pptx'],
  [/msword/, '.doc'],
  [/ms-excel/, '.xls'],
  [/ms-powerpoint/, '.ppt'],
  [/opendocument\.text/, '.odt'],
  [/opendocument\.spreadsheet/, '.ods'],
  [/audio\/mpeg/, '.mp3'],
  [/text\/plain/, '.txt'],
];
const NAMED_BY_TYPE = /\/(csv|rtf|zip|json|xml|svg|tiff|bmp|heic|mp4|webm)\b/;

/** Office files are zip files, which name their parts in plain text. */
const IN_ZIP: [string, string][] = [
  ['word/document', '.docx'],
  ['xl/workbook', '.xlsx'],
  ['ppt/presentation', '.pptx'],
];

/** These name the program that sent the file. */
const OF_A_SCRIPT = /^\.(php\d?|as[hmp]x|asp|axd|jspx?|cfm|cgi|pl|do)$/;

function inName(name = ''): string | undefined {
  const extension = /\.[a-z\d]{1,5}$/i.exec(name)?.[0].toLowerCase();
  return extension && !OF_A_SCRIPT.test(extension) ? extension : undefined;
}

function byType(type: string): string | undefined {
  const [, named] = NAMED_BY_TYPE.exec(type) ?? [];
  return TYPES.find(([pattern]) => pattern.test(type))?.[1] ?? (named && `.${named}`);
}

/** By its first bytes where they tell, so that one content has one name. */
export function extensionOf(response: Fetched): string {
  const { body, url } = response;
  const start = body.toString('latin1', 0, 16);
  const offered = /filename\*?="?([^";]+)/i.exec(header(response, 'content-disposition'))?.[1];
  return (
    SIGNATURES.find(([signature]) => signature.test(start))?.[1] ??
    inName(url.pathname) ??
    inName(offered?.trim()) ??
    IN_ZIP.find(([part]) => start.startsWith('PK') && body.includes(part))?.[1] ??
    byType(header(response, 'content-type').toLowerCase()) ??
    ''
  );
}
