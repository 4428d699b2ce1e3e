import { livesFor90Days } from '../support/living-job.ts';

livesFor90Days('local');
