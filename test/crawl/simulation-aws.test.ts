import { crashAtEveryCall } from '../support/histories.ts';

crashAtEveryCall('aws', 30);
