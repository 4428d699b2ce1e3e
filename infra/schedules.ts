// Gives each scheduled spider an EventBridge schedule, which starts its runs by calling the dispatch function.

import { Duration, Stack } from 'aws-cdk-lib';
import { PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { CfnSchedule } from 'aws-cdk-lib/aws-scheduler';
import type { Construct } from 'constructs';
import { scheduleExpression, timeZoneOf } from '../functions/config/schedule.ts';
import type { DispatchEvent } from '../functions/dispatch.ts';
import type { SpiderConfig } from '../functions/spider/schema.ts';
import { suggest } from '../functions/support/suggest.ts';
import { own } from '../functions/support/values.ts';
import type { FilledProps } from './props.ts';

export function addSchedules(
  scope: Construct,
  dispatch: IFunction,
  spiders: SpiderConfig[],
  { project, schedules, stopped }: FilledProps,
): CfnSchedule[] {
  const scheduled = spiders.flatMap(({ name, schedule }) => (schedule ? [{ name, schedule }] : []));
  const names = scheduled.map(({ name }) => name);
  const unknown = Object.keys(schedules).find((name) => !names.includes(name));
  if (unknown)
    throw new Error(
      `Windrow: schedules names "${unknown}", but no spider of that name has a schedule. ${suggest(unknown, names)}`,
    );
  if (scheduled.length === 0) return [];

  const conditions = { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } };
  const role = new Role(scope, 'SchedulerRole', {
    assumedBy: new ServicePrincipal('scheduler.amazonaws.com', { conditions }),
  });
  role.addToPolicy(new PolicyStatement({ actions: ['lambda:InvokeFunction'], resources: [dispatch.functionArn] }));
  return scheduled.map(({ name, schedule }) => {
    // The scheduled time is the same when an event comes twice, and names the run.
    const event: DispatchEvent = { project, spider: name, scheduledAt: '<aws.scheduler.scheduled-time>' };
    const isWanted = own(schedules, name) ?? schedule.enabled ?? true;
    return new CfnSchedule(scope, `Schedule-${name}`, {
      description: `Crawls ${name}`,
      scheduleExpression: scheduleExpression(schedule),
      scheduleExpressionTimezone: timeZoneOf(schedule),
      state: isWanted && !stopped ? 'ENABLED' : 'DISABLED',
      flexibleTimeWindow: { mode: 'OFF' },
      target: {
        arn: dispatch.functionArn,
        roleArn: role.roleArn,
        input: JSON.stringify(event),
        retryPolicy: { maximumEventAgeInSeconds: Duration.hours(1).toSeconds(), maximumRetryAttempts: 3 },
      },
    });
  });
}
