// The props of the `Windrow` construct, with their defaults and the checks that refuse a bad value at synth.

import { Duration } from 'aws-cdk-lib';
import type { Architecture, ILayerVersion } from 'aws-cdk-lib/aws-lambda';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import { NAME, NAME_HELP } from '../functions/spider/schema.ts';

export interface BrowserProps {
  /** Layers that hold a Chromium built for Lambda, and its libraries. @default @sparticuz/chromium, in the function itself */
  readonly layers?: ILayerVersion[];
  /** Where the layers have it, such as `/opt/chromium/chromium`. */
  readonly executablePath?: string;
  /** That of the layers. @default arm64 */
  readonly architecture?: Architecture;
  /** @default 2048 */
  readonly memoryMb?: number;
  /** Chromium's flags. @default --single-process --no-zygote --disable-gpu */
  readonly args?: string[];
}

export interface WindrowProps {
  /** The folder whose spiders each deploy publishes. @default spiders */
  readonly spidersDir?: string;
  /** The project that they are published to. @default default */
  readonly project?: string;
  /** Turns schedules on or off by spider, whatever their files say. */
  readonly schedules?: Readonly<Record<string, boolean>>;
  /** Scrape functions at once, 2 to 1,000. @default 5 */
  readonly maxConcurrency?: number;
  /** More memory buys more CPU. @default 384 */
  readonly scrapeMemoryMb?: number;
  /** 10 seconds to 15 minutes. @default 2 minutes */
  readonly scrapeTimeout?: Duration;
  /** Messages in a batch, 1 to 10. Each holds up to 1,000 URLs. @default 10 */
  readonly batchSize?: number;
  /** For exports. @default 1024 */
  readonly finishMemoryMb?: number;
  /** Gets each run's summary, and the alarms. */
  readonly notificationEmail?: string;
  /** JSON with WINDROW_SECRET_NAME for each {secret.NAME}, and DATACENTER_PROXY_URL or RESIDENTIAL_PROXY_URL. */
  readonly secret?: ISecret;
  /** Another name for `secret`. */
  readonly proxySecret?: ISecret;
  /** @default one month */
  readonly logRetention?: RetentionDays;
  /** Adds a function, with its own queue, for spiders that need a browser. */
  readonly browser?: boolean | BrowserProps;
  /** Leaves out the dashboard, its metrics and the topic's own key, which are most of an idle stack's bill. @default false */
  readonly lean?: boolean;
  /** Tells the topic when the whole account's month nears or passes this many dollars. It stops nothing. @default no budget */
  readonly monthlyBudgetUsd?: number;
  /** Turns off the schedules, the tick and the queues' consumers. Runs go on after a deploy without it. @default false */
  readonly stopped?: boolean;
}

const DEFAULTS = {
  spidersDir: 'spiders',
  project: 'default',
  schedules: {} as Readonly<Record<string, boolean>>,
  maxConcurrency: 5,
  scrapeMemoryMb: 384,
  scrapeTimeout: Duration.minutes(2),
  batchSize: 10,
  finishMemoryMb: 1024,
  logRetention: RetentionDays.ONE_MONTH,
  stopped: false,
};

export type FilledProps = WindrowProps & typeof DEFAULTS;

export const browserPropsOf = ({ browser }: WindrowProps): BrowserProps | undefined =>
  browser === true ? {} : browser || undefined;

export function withDefaults(props: WindrowProps): FilledProps {
  const options: FilledProps = {
    ...DEFAULTS,
    ...Object.fromEntries(Object.entries(props).filter(([, value]) => value !== undefined)),
  };
  const ranges: [string, number, number, number][] = [
    ['maxConcurrency', options.maxConcurrency, 2, 1000],
    // A larger batch needs a window, for which a chain of "next" links would wait on every page.
    ['batchSize', options.batchSize, 1, 10],
    ['scrapeTimeout, in seconds,', options.scrapeTimeout.toSeconds(), 10, 900],
    ['scrapeMemoryMb', options.scrapeMemoryMb, 256, 10_240],
    ['finishMemoryMb', options.finishMemoryMb, 256, 10_240],
  ];
  for (const [name, value, least, most] of ranges) {
    if (!Number.isInteger(value) || value < least || value > most)
      throw new Error(`Windrow: ${name} must be a whole number from ${least} to ${most}, not ${value}.`);
  }
  const budget = options.monthlyBudgetUsd;
  if (budget !== undefined && !(Number.isFinite(budget) && budget > 0))
    throw new Error(`Windrow: monthlyBudgetUsd must be a number above 0, not ${budget}. Leave it out for no budget.`);
  // A context value is text, and "false" would stop the stack.
  if (typeof options.stopped !== 'boolean')
    throw new Error(`Windrow: stopped must be true or false, not ${JSON.stringify(options.stopped)}.`);
  if (props.secret && props.proxySecret)
    throw new Error('Windrow: give either secret or proxySecret. One holds both kinds of value.');
  const { layers, executablePath, architecture } = browserPropsOf(props) ?? {};
  if (!layers !== !executablePath) throw new Error('Windrow: browser.layers and browser.executablePath go together.');
  if (!layers && architecture?.name === 'arm64')
    throw new Error('Windrow: the bundled Chromium is for x86_64. For browser.architecture arm64, give layers.');
  if (!NAME.test(options.project)) throw new Error(`Windrow: project "${options.project}" is not valid: ${NAME_HELP}.`);
  return options;
}
