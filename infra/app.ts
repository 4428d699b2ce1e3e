// The app behind cdk.json. Options: -c stack=NAME -c email=ADDRESS -c enable=SPIDER,SPIDER -c secret=ARN
// -c browser=true -c lean=true
import { App, Stack, Validations } from 'aws-cdk-lib';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { AwsSolutionsChecks } from 'cdk-nag';
import { Windrow } from './windrow.ts';

const app = new App();
const option = (name: string): string | undefined => app.node.tryGetContext(name) as string | undefined;
const stack = new Stack(app, option('stack') ?? 'Windrow', { description: 'Windrow: scheduled, resumable crawls' });
const secretArn = option('secret') ?? option('proxySecret');

new Windrow(stack, 'Windrow', {
  notificationEmail: option('email'),
  schedules: Object.fromEntries((option('enable')?.split(',') ?? []).map((name) => [name.trim(), true])),
  browser: String(option('browser')) === 'true',
  lean: String(option('lean')) === 'true',
  secret: secretArn ? Secret.fromSecretCompleteArn(stack, 'ProxySecret', secretArn) : undefined,
});
Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
