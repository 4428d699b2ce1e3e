export type { BrowserProps, WindrowProps } from './props.ts';
export { Windrow } from './windrow.ts';
