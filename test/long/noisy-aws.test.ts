import { hearsOnlyRealNews } from '../support/noisy-job.ts';

// The stand-ins for AWS are slow, so the other spiders wait for a run with SEEDS.
hearsOnlyRealNews('aws', process.env.SEEDS ? undefined : ['card']);
