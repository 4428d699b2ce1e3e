// The interface that each file format implements, with the traits by which an export is planned.

import type { Exporter } from '../../spider/code.ts';
import type { Columns, Dates } from '../columns.ts';

export interface Format {
  /** It must know every column before its first item, which costs a pass. */
  tabular?: boolean;
  /** It writes bytes and keeps state, so it takes no encoding or gzip and cannot stop half way. */
  binary?: boolean;
  appendable?: boolean;
  /** Spells a character that the file's encoding lacks. */
  escape?(character: string): string;
  create(columns: Columns, dates: Dates): Exporter | Promise<Exporter>;
}
