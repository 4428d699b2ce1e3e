// Creates one of the stack's Lambda functions, with its own log group and a role that has only the rights it needs.

import { RemovalPolicy, Validations } from 'aws-cdk-lib';
import { PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Architecture, type FunctionProps, Function as Lambda, LoggingFormat, Runtime } from 'aws-cdk-lib/aws-lambda';
import { LogGroup, type RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';

/** Actions, and the resources that they may touch. */
export type Grant = [actions: string[], resources: string[]];

export interface WorkerProps extends Omit<FunctionProps, 'runtime'> {
  readonly grants: Grant[];
  readonly keepLogs: RetentionDays;
}

/** A function whose role holds its grants and the right to write its own log, and nothing else. */
export function workerFunction(scope: Construct, id: string, { grants, keepLogs, ...props }: WorkerProps): Lambda {
  const logGroup = new LogGroup(scope, `${id}Logs`, { retention: keepLogs, removalPolicy: RemovalPolicy.DESTROY });
  const role = new Role(scope, `${id}Role`, { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
  logGroup.grantWrite(role);
  for (const [actions, resources] of grants) role.addToPolicy(new PolicyStatement({ actions, resources }));
  const lambda = new Lambda(scope, id, {
    runtime: Runtime.NODEJS_24_X,
    architecture: Architecture.ARM_64,
    loggingFormat: LoggingFormat.JSON,
    role,
    logGroup,
    ...props,
  });
  Validations.of(role).acknowledge({
    id: 'AwsSolutions-IAM5',
    reason:
      'Object names are made at run time, so S3 grants end in a wildcard under one prefix. No action is a wildcard.',
  });
  Validations.of(lambda).acknowledge({
    id: 'AwsSolutions-L1',
    reason: 'The bundles are tested on Node 24, and do not move to a newer runtime untested.',
  });
  return lambda;
}
