import { statfsSync } from 'node:fs';
import { messageOf } from '../../../base/errors/perdure-error.ts';
import { MANIFEST } from '../../../platform/packages/own-manifest.ts';
import { findStateDirectory } from '../../../platform/project/state-directory.ts';
import { failed, ok, type Verdict, warning } from './finding.ts';
import { nearestExisting } from './folders.ts';
import { isAtLeast } from './packages.ts';

const MB = 1e6;

export function checkNode(version: string = process.versions.node): Verdict {
  const least = MANIFEST.engines.node.replace('>=', '');
  if (isAtLeast(version, least)) return ok(`${version} on ${process.platform} ${process.arch}`);
  return failed(`Node ${version} is too old. Install Node ${least} or later.`);
}

/** Temporal's worker is a native module, which a client does without. */
export async function checkWorkerRuntime(): Promise<Verdict> {
  try {
    await import('@temporalio/worker');
  } catch (error) {
    const advice = 'Run npm install on this machine. Linux needs glibc, so Alpine will not do.';
    return failed(`Temporal's worker does not load: ${messageOf(error).split('\n')[0]}. ${advice}`);
  }
  (await import('../../../worker/runtime.ts')).logLevel();
  return ok("Temporal's native worker loads");
}

export function checkDisk(): Verdict {
  const folder = nearestExisting(findStateDirectory());
  const { bavail, bsize } = statfsSync(folder);
  const free = Math.floor((bavail * bsize) / MB);
  if (free >= 1000) return ok(`${Math.floor(free / 1000)} GB free at ${folder}`);
  const message = `Only ${free} MB is free at ${folder}. The embedded server and local stores stop on a full disk. Free some space, or point PERDURE_DIR at another disk.`;
  return free < 50 ? failed(message) : warning(message);
}
