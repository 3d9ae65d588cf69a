import { examine, type Finding, ok, skipped, type Verdict } from '../doctor/finding.ts';
import { checkDisk, checkNode, checkWorkerRuntime } from '../doctor/machine.ts';
import { checkPackages } from '../doctor/packages.ts';
import { EXIT, type ExitCode } from '../exit-codes.ts';
import { fromEnvFiles } from '../input/env-files.ts';
import { type CommonFlags, DEFAULT_QUEUE } from '../options.ts';
import { print, show } from '../output/streams.ts';

type Given = CommonFlags & { files: string[] };

export default async function doctor(given: Given): Promise<ExitCode> {
  const findings: Finding[] = [];
  for await (const finding of examineAll(given)) {
    findings.push(finding);
    const head = `${finding.status.padEnd(9)}${finding.check.padEnd(19)}`;
    if (!given.json) print(head + finding.message.replaceAll('\n', `\n${' '.repeat(head.length)}`));
  }
  const count = (wanted: Verdict['status']): number => findings.filter(({ status }) => status === wanted).length;
  show(given, { ok: count('failed') === 0, findings }, `\n${count('failed')} failed, ${count('warning')} warning(s).`);
  return count('failed') === 0 ? EXIT.ok : EXIT.failed;
}

async function* examineAll(given: Given): AsyncIterable<Finding> {
  const basics = [await examine('node', checkNode), await examine('packages', checkPackages)];
  yield* basics;
  // The other checks cannot load after this failure, which is why they are imported late.
  if (basics.some(({ status }) => status === 'failed')) return;
  const { diagnose } = await import('../doctor/diagnose.ts');
  const { connectionOf } = await import('../with-client.ts');
  const { noWorkerOn } = await import('../workers.ts');

  yield await examine('runtime', checkWorkerRuntime);
  yield await examine('disk', checkDisk);
  yield await examine('env-file', checkEnvFiles);
  yield await examine('api-keys', checkApiKeys);
  yield await examine('graphs', () => checkGraphs(given.files));
  yield* diagnose(connectionOf(given), noWorkerOn(given, given.taskQueue ?? DEFAULT_QUEUE));
}

function checkEnvFiles(): Verdict {
  const { files, names } = fromEnvFiles;
  if (files.length === 0) return skipped('There is no .env in this folder.');
  return ok(`${files.join(', ')} set ${names.join(', ') || 'nothing that was not set already'}`);
}

async function checkApiKeys(): Promise<Verdict> {
  const text = process.env.PERDURE_API_KEYS?.trim();
  if (!text) return skipped('PERDURE_API_KEYS is not set. With no keys, the API serves only this machine.');
  const { parseApiKeys } = await import('../../http/access/api-keys.ts');
  return ok(`PERDURE_API_KEYS holds ${parseApiKeys(text, 'PERDURE_API_KEYS').length} key(s), and the API asks for one`);
}

async function checkGraphs(files: readonly string[]): Promise<Verdict> {
  if (files.length === 0) return skipped('Name their files to have them loaded.');
  const { loadGraphs } = await import('../graphs/load-graphs.ts');
  const { checkServable } = await import('../doctor/graphs.ts');
  return checkServable(await loadGraphs(files));
}
