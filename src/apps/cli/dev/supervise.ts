import { relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { EXIT, type ExitCode } from '../exit-codes.ts';
import { DEFAULT_ENV_FILE } from '../input/env-files.ts';
import { showService } from '../output/service.ts';
import { note } from '../output/streams.ts';
import type { ServiceFlags } from '../run-service.ts';
import { takeSignals } from '../signals.ts';
import { withClient } from '../with-client.ts';
import { Sources } from './sources.ts';
import { Version } from './version.ts';
import { Versions } from './versions.ts';
import { offerCodec } from './web-ui.ts';

const POLL_MS = 250;
/** A save can be several writes, to several files. */
const SETTLE_MS = 100;

/** Holds the embedded server, and keeps the latest version that loads in service until a signal. */
export function supervise(given: ServiceFlags): Promise<ExitCode> {
  const stopRequest = takeSignals();
  const watched = [...given.files, ...(given.envFile ?? [DEFAULT_ENV_FILE])];
  offerCodec(given);
  return withClient(given, async ({ address }) => {
    let sources = new Sources(watched);
    const first = new Version(address);
    const service = await first.ready;
    if (!service) return first.ended;
    const versions = new Versions(first, address);
    const stopped = stopRequest();
    showService(given, service);

    let code: ExitCode | undefined;
    void stopped.then((asked) => {
      code = asked;
    });
    while (code === undefined) {
      const file = sources.changed(versions.isBroken);
      await sleep(file ? SETTLE_MS : POLL_MS);
      if (!file || code !== undefined) continue;
      note(`Reloading, since ${relative('.', file)} changed.`);
      sources = new Sources(watched);
      void versions.reload();
    }
    note('Stopping once running nodes have finished. Runs are kept. Ctrl-C again exits at once.');
    await versions.stop();
    return code === EXIT.terminated ? EXIT.ok : code;
  });
}
