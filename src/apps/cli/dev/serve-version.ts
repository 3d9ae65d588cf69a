import { once } from 'node:events';
import { EXIT, type ExitCode } from '../exit-codes.ts';
import { nameOfStranded } from '../output/stranded.ts';
import { note } from '../output/streams.ts';
import { oneLine } from '../output/text.ts';
import { runService, type ServiceFlags } from '../run-service.ts';
import { takeSignals } from '../signals.ts';
import type { Report } from './version.ts';
import { localOrigins } from './web-ui.ts';

/** Runs in the child process of a `Version`, and serves the user's code. Any message from its supervisor asks it to stop. */
export function serveVersion(given: ServiceFlags): Promise<ExitCode> {
  const stopRequest = takeSignals();
  const retired = once(process, 'message').then(() => EXIT.ok);
  const report = (message: Report): void => void process.send?.(message);
  return runService(given, {
    origins: (client) => localOrigins(client.uiUrl),
    serve(service, client, graphs) {
      const stopped = stopRequest();
      report({ ready: service });
      // The check only gives warnings, so its failure is ignored.
      client.check(graphs).then(
        ({ stranded }) => {
          for (const one of stranded)
            note(oneLine(`warning: This code strands ${nameOfStranded(one)}. ${one.reasons[0]}`));
        },
        () => undefined,
      );
      return Promise.race([stopped, retired]);
    },
    draining: () => report({ draining: true }),
  });
}
