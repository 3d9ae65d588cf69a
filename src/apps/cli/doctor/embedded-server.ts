import { refuseIfClusterMeant } from '../../../platform/connection/embedded.ts';
import type { Settings } from '../../../platform/connection/resolve-settings.ts';
import { installedBinary } from '../../../platform/embedded-server/binary.ts';
import { hasLiveSupervisor } from '../../../platform/embedded-server/claims.ts';
import { databaseVersion, refuseOtherRelease } from '../../../platform/embedded-server/database.ts';
import { findStateDirectory } from '../../../platform/project/state-directory.ts';
import { ok, type Verdict, warning } from './finding.ts';
import { tryFolder } from './folders.ts';

/** Whether the embedded server is up. If it is not, this throws what would keep it from starting, and starts nothing. */
export async function isEmbeddedServerUp(settings: Settings): Promise<boolean> {
  refuseIfClusterMeant(settings);
  const directory = findStateDirectory();
  await tryFolder(directory, 'PERDURE_DIR');
  return hasLiveSupervisor(directory);
}

/** Downloads nothing. */
export async function checkBinary(): Promise<Verdict> {
  const directory = findStateDirectory();
  const binary = await installedBinary(databaseVersion(directory));
  if (binary === undefined) {
    return warning(
      "Temporal's CLI is not here, so the first run downloads it. Or put it on the PATH, or set PERDURE_TEMPORAL_PATH.",
    );
  }
  refuseOtherRelease(directory, binary.serverVersion);
  return ok(`${binary.path}, with server ${binary.serverVersion}`);
}
