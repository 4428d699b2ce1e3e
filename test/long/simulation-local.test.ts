import { crashAtEveryCall } from '../support/histories.ts';

crashAtEveryCall('local', 1);
