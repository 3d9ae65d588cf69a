import type { ExitCode } from '../exit-codes.ts';
import { showService } from '../output/service.ts';
import { note } from '../output/streams.ts';
import { runService, type ServiceFlags } from '../run-service.ts';
import { takeSignals } from '../signals.ts';

export default function serve(given: ServiceFlags): Promise<ExitCode> {
  const stopRequest = takeSignals();
  return runService(given, {
    async serve(service) {
      const stopped = stopRequest();
      showService(given, service);
      const code = await stopped;
      if (process.stderr.isTTY) note('Letting requests and running nodes finish. Ctrl-C again exits at once.');
      return code;
    },
  });
}
