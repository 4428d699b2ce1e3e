// `windrow service`: prints, installs or removes the system service that keeps `watch` running.

import type { ServiceOptions, SystemService } from '../../functions/app/service/service.ts';
import { installService, needsLinger, planService, removeService } from '../../functions/app/service/service.ts';
import type { Session } from '../session.ts';

type Flags = ServiceOptions & { install?: boolean; remove?: boolean };

function describeInstalled(service: SystemService): string {
  const { name, file, secrets, secretsFile, log, choices } = service;
  return [
    `Started ${name}, from ${file}`,
    `It watches ${choices.references.join(', ') || 'all spiders'}, ${choices.heartbeat ? 'with a' : 'with no'} heartbeat.`,
    secrets.length > 0 && `Saved ${secrets.join(', ')} in ${secretsFile}, which only you can read.`,
    `See what it does: ${log}`,
    needsLinger(service) && 'To have it run when you are not logged in, as after a reboot: loginctl enable-linger',
  ]
    .filter(Boolean)
    .join('\n');
}

export async function service(session: Session, names: string[], flags: Flags): Promise<undefined> {
  if (flags.remove) {
    const removed = removeService(session, flags);
    session.result(
      { removed },
      `Stopped the service, and removed ${removed.join(' and ')}. The spiders and their data stay.`,
    );
    return;
  }
  const planned = await planService(session, names, flags);
  if (flags.install) installService(planned);
  session.result(planned, flags.install ? describeInstalled(planned) : planned.text.trimEnd());
  if (flags.install) return;
  const { file, secrets, secretsFile } = planned;
  if (secrets.length > 0) session.say(`It reads ${secrets.join(', ')} from ${secretsFile}, which --install writes.`);
  session.say(`To write this to ${file} and start it, add --install.`);
}
