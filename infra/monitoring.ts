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
export function notificationTopic(scope: Construct, email: string | undefined): { topic: Topic; key: Key } {
  const key = new Key(scope, 'TopicKey', { enableKeyRotation: true, removalPolicy: RemovalPolicy.DESTROY });
  const topic = new Topic(scope, 'Topic', { masterKey: key, enforceSSL: true });
  const fromAlarms = {
    principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
    conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } },
  };
  key.addToResourcePolicy(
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
}

export function addMonitoring(scope: Construct, { topic, queue, deadLetters, functions }: Watched): void {
  const period = Duration.minutes(5);
  const own = (metricName: string, statistic = 'Sum'): Metric =>
    new Metric({
      namespace: 'Windrow',
      metricName,
      statistic,
      period,
      dimensionsMap: { service: Stack.of(scope).stackName },
    });
  const alarm = (
    id: string,
    metric: IMetric,
    evaluationPeriods: number,
    treatMissingData: TreatMissingData,
    alarmDescription: string,
  ): Alarm => {
    const made = new Alarm(scope, id, {
      metric,
      threshold: 0,
      comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
      evaluationPeriods,
      treatMissingData,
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
      TreatMissingData.NOT_BREACHING,
      'URLs have failed. See them with windrow failures, and try them again with windrow redrive.',
    ),
    // The tick reports every minute, so silence means that it is broken, which stalls every run.
    alarm(
      'StalledAlarm',
      own('StalledRuns', 'Maximum'),
      4,
      TreatMissingData.BREACHING,
      'A run has paused itself or fetched nothing for 30 minutes. See windrow status.',
    ),
  ];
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
