import { hearsOnlyRealNews } from '../support/noisy-job.ts';

hearsOnlyRealNews('local');
