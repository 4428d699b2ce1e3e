// Parses and validates config files, and words each mistake with its file, line and key.

import {
  createScanner,
  findNodeAtLocation,
  type Node,
  type ParseError,
  parse,
  parseTree,
  printParseErrorCode,
} from 'jsonc-parser';
import type * as z from 'zod';
import { UsageError } from '../support/errors.ts';
import { suggest } from '../support/suggest.ts';
import { isRecord } from '../support/values.ts';

export type Path = (string | number)[];

export interface Problem {
  path: Path;
  message: string;
  /** A key under `path` whose line to show. */
  key?: string;
}

/** Where a config came from. Only JSON has `text`, and so line numbers. */
export interface ConfigFile {
  file: string;
  text?: string;
}

const lineAt = (text: string, offset: number): number => text.slice(0, offset).split('\n').length;

function stepText(step: string | number, place: number): string {
  if (typeof step === 'number') return `[${step}]`;
  return place > 0 ? `.${step}` : step;
}

export function describe(source: ConfigFile, { path, message, key }: Problem): string {
  const tree = source.text === undefined ? undefined : parseTree(source.text, [], { allowTrailingComma: true });
  let node: Node | undefined;
  for (const at = key ? [...path, key] : [...path]; tree && !node; at.pop()) node = findNodeAtLocation(tree, [...at]);
  const line = node
    ? `:${lineAt(source.text ?? '', (node.parent?.type === 'property' ? node.parent : node).offset)}`
    : '';
  const where = path.map(stepText).join('');
  return `${source.file}${line}  ${where && `${where}: `}${message}`;
}

export function refuse(source: ConfigFile, problems: Problem[]): void {
  if (problems.length > 0) throw new UsageError(problems.map((problem) => describe(source, problem)).join('\n'));
}

const SYNTAX_HELP: Record<string, string> = {
  InvalidEscapeCharacter: 'a backslash in a string must be doubled, as in "\\\\d+"',
  InvalidSymbol: 'unexpected text; keys and strings need straight double quotes',
};

const MAX_CONFIG_NESTING = 100;

/** Call it before any parser: parsers recurse, and deep nesting would overflow the stack. */
export function refuseDeep(file: string, text: string, most = MAX_CONFIG_NESTING): void {
  const scanner = createScanner(text, true);
  for (let depth = 0; scanner.getPosition() < text.length; ) {
    scanner.scan();
    const first = text[scanner.getTokenOffset()] ?? ' ';
    depth += Number('[{'.includes(first)) - Number(']}'.includes(first));
    if (depth > most)
      throw new UsageError(`${file}:${lineAt(text, scanner.getTokenOffset())}  nested deeper than ${most} levels`);
    depth = Math.max(0, depth);
  }
}

/** JSON with comments and trailing commas. */
export function parseJsonc(file: string, text: string, maxNesting?: number): unknown {
  refuseDeep(file, text, maxNesting);
  const errors: ParseError[] = [];
  const value: unknown = parse(text, errors, { allowTrailingComma: true });
  const fail = (offset: number, message: string): never => {
    throw new UsageError(`${file}:${lineAt(text, offset)}  ${message}`);
  };
  for (const { error, offset } of errors) {
    const code = printParseErrorCode(error);
    fail(offset, `not valid JSON: ${SYNTAX_HELP[code] ?? code.replace(/\B[A-Z]/g, ' $&').toLowerCase()}`);
  }
  const checkKeys = (node: Node | undefined): void => {
    const seen = new Set<unknown>();
    for (const child of node?.children ?? []) {
      const key: unknown = child.type === 'property' ? child.children?.[0]?.value : child;
      if (seen.has(key)) fail(child.offset, `the key "${key}" is given twice`);
      seen.add(key);
      checkKeys(child);
    }
  };
  checkKeys(parseTree(text, [], { allowTrailingComma: true }));
  return value;
}

type Issue = z.core.$ZodIssue;

function explain(issue: Issue, parent: Path): Problem[] {
  const path = [...parent, ...(issue.path as Path)];
  const problem = (message: string): Problem[] => [{ path, message }];
  switch (issue.code) {
    case 'unrecognized_keys': {
      const known = issue.message.split(',');
      return issue.keys.map((key) => ({ path, key, message: `unknown key "${key}". ${suggest(key, known)}` }));
    }
    case 'invalid_key':
      return issue.issues.flatMap((inner) => explain(inner, path));
    case 'invalid_union': {
      if (issue.errors.length === 0) {
        const type = String(isRecord(issue.input) ? (issue.input.type ?? '') : '');
        return problem(`unknown type "${type}". ${suggest(type, issue.message.split(','))}`);
      }
      // The branch whose outer shape fits is the one that the user meant.
      const fits = (inner: Issue): boolean => inner.path.length > 0 || !/^invalid_(type|value)$/.test(inner.code);
      const unknownKeys = (branch: Issue[]): number =>
        branch.flatMap((inner) => (inner.code === 'unrecognized_keys' && inner.path.length === 0 ? inner.keys : []))
          .length;
      const fitting = issue.errors
        .filter((branch) => branch.some(fits))
        .sort((a, b) => unknownKeys(a) - unknownKeys(b));
      const meant = fitting[0] ?? issue.errors[0] ?? [];
      return meant.flatMap((inner) => explain(inner, path));
    }
    case 'invalid_value':
      return problem(
        `${JSON.stringify(issue.input)} is not valid. ${suggest(String(issue.input), issue.values.map(String))}`,
      );
    case 'invalid_type':
      if (issue.input === undefined) return problem('is required');
      return problem(
        `expected ${issue.expected.replace('record', 'object')}, got ${JSON.stringify(issue.input)?.slice(0, 60)}`,
      );
    default:
      return problem(issue.message);
  }
}

/** zod's issues do not say what would have been valid, so the choices travel in the message. */
function listChoices(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'unrecognized_keys') return Object.keys((issue.inst as z.ZodObject).shape).join();
  if (issue.code !== 'invalid_union' || issue.errors.length > 0) return undefined;
  return [...((issue.inst as z.ZodDiscriminatedUnion)._zod.propValues.type ?? [])].join();
}

export function validate<T>(schema: z.ZodType<T>, value: unknown, source: ConfigFile): T {
  const result = schema.safeParse(value, { reportInput: true, error: listChoices });
  refuse(source, result.error?.issues.flatMap((issue) => explain(issue, [])) ?? []);
  return result.data as T;
}
