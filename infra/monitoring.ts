// The stack's alarms and dashboard, and the SNS topic that gets the alarms and the runs' summaries.

import { Duration, RemovalPolicy, Stack } from 'aws-cdk-lib';
import {
  Alarm,
  AlarmStatusWidget,
  ComparisonOperator,
  Dashboard,
  GraphWidget,
  type IMetric,
  Metric,
  TreatMissingData,
} from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Key } from 'aws-cdk-lib/aws-kms';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { EmailSubscription } from 'aws-cdk-lib/aws-sns-subscriptions';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';

/** The key is our own, because alarms cannot publish to a topic under AWS's key for SNS. */
export function notificationTopic(scope: Construct, email?: string, lean?: boolean): { topic: Topic; key?: Key } {
  const keyProps = { enableKeyRotation: true, removalPolicy: RemovalPolicy.DESTROY };
  const key = lean ? undefined : new Key(scope, 'TopicKey', keyProps);
  const topic = new Topic(scope, 'Topic', { masterKey: key, enforceSSL: true });
  const fromAlarms = {
    principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
    conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } },
  };
  key?.addToResourcePolicy(
    new PolicyStatement({ ...fromAlarms, actions: ['kms:Decrypt', 'kms:GenerateDataKey*'], resources: ['*'] }),
  );
  topic.addToResourcePolicy(
    new PolicyStatement({ ...fromAlarms, actions: ['sns:Publish'], resources: [topic.topicArn] }),
  );
  if (email) topic.addSubscription(new EmailSubscription(email));
  return { topic, key };
}

interface Watched {
  topic: Topic;
  queue: IQueue;
  deadLetters: IQueue;
  functions: IFunction[];
  tick: IFunction;
  lean?: boolean;
}

export function addMonitoring(scope: Construct, { topic, queue, deadLetters, functions, tick, lean }: Watched): void {
  const period = Duration.minutes(5);
  const own = (metricName: string, statistic = 'Sum'): Metric =>
    new Metric({
      namespace: 'Windrow',
      metricName,
      statistic,
      period,
      dimensionsMap: { service: Stack.of(scope).stackName },
    });
  const alarm = (id: string, metric: IMetric, evaluationPeriods: number, alarmDescription: string): Alarm => {
    const made = new Alarm(scope, id, {
      metric,
      threshold: 0,
      comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
      evaluationPeriods,
      // A new stack has no data yet, and that is no fault.
      treatMissingData: TreatMissingData.NOT_BREACHING,
      alarmDescription,
    });
    made.addAlarmAction(new SnsAction(topic));
    return made;
  };
  const waiting = deadLetters.metricApproximateNumberOfMessagesVisible({ period });
  const alarms = [
    alarm(
      'DeadLetterAlarm',
      waiting,
      1,
      'URLs have failed. See them with windrow failures, and try them again with windrow redrive.',
    ),
    alarm(
      'StalledAlarm',
      own('StalledRuns', 'Maximum'),
      4,
      'A run has paused itself or fetched nothing for 30 minutes. See windrow status.',
    ),
    // A tick that fails reports no stalled run, though it stalls them all.
    alarm('TickAlarm', tick.metricErrors({ period }), 4, 'The finish function keeps failing. See its log.'),
  ];
  if (lean) return;
  const graph = (title: string, left: IMetric[]): GraphWidget => new GraphWidget({ title, left, width: 8 });
  new Dashboard(scope, 'Dashboard', {
    widgets: [
      [new AlarmStatusWidget({ alarms, width: 24, height: 2 })],
      [
        graph('Pages and items', [own('Pages'), own('Items')]),
        graph('Failures', [own('FailedUrls'), own('FailedMessages'), waiting]),
        graph('Runs', [own('ActiveRuns', 'Maximum'), own('StalledRuns', 'Maximum')]),
      ],
      [
        graph('Messages', [
          queue.metricApproximateNumberOfMessagesVisible(),
          queue.metricApproximateNumberOfMessagesDelayed(),
        ]),
        graph(
          'Function errors',
          functions.map((lambda) => lambda.metricErrors()),
        ),
        graph(
          'Billed time',
          functions.map((lambda) => lambda.metricDuration({ statistic: 'Sum' })),
        ),
      ],
    ],
  });
}
