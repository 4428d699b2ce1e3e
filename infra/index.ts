// What a CDK app imports to put Windrow in a stack of its own.

export type { BrowserProps, WindrowProps } from './props.ts';
export { Windrow } from './windrow.ts';
