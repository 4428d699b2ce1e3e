// What a spider's file imports from 'windrow'. On Lambda that name means this file alone.
export * as z from 'zod';
export { parsePrice } from './extract/price/price.ts';
export type {
  Article,
  ExportContext,
  Exporter,
  FinishContext,
  HttpRequest,
  HttpResponse,
  Middleware,
  PageContext,
  Pipeline,
  State,
} from './spider/code.ts';
export { defineSpider, type SpiderDefinition } from './spider/define.ts';
