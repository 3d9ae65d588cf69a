import { PerdureError } from '../../base/errors/perdure-error.ts';
import { DEFAULT_NAMESPACE } from '../embedded-server/namespace-record.ts';
import { joinProjectServer, type ProjectServer } from '../embedded-server/project-server.ts';
import type { Settings } from './resolve-settings.ts';

const announced = new Set<string>();

/** The project's server, for settings with no address, unless they show that a cluster was meant. */
export async function useEmbeddedServer(settings: Settings): Promise<ProjectServer> {
  refuseIfClusterMeant(settings);
  const server = await joinProjectServer();
  if (!announced.has(server.directory)) {
    announced.add(server.directory);
    process.stderr.write(
      `Using the embedded Temporal server at ${server.address} (Web UI ${server.uiUrl}, data in ${server.directory}).\n`,
    );
  }
  return server;
}

export function refuseIfClusterMeant(settings: Settings): void {
  if (process.env.NODE_ENV === 'production') {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      'No Temporal address is set, and under NODE_ENV=production Perdure does not start its embedded server. ' +
        "Set TEMPORAL_ADDRESS, or the address option, to your cluster's host:port.",
    );
  }
  const stray = clusterSetting(settings);
  if (stray !== undefined) {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `${stray} is set, but no Temporal address is. Set TEMPORAL_ADDRESS, or the address option, to your cluster's ` +
        'host:port; or remove that setting to use the embedded server.',
    );
  }
}

function clusterSetting({ apiKey, tls, namespace, metadata }: Settings): string | undefined {
  if (apiKey !== undefined) return 'An API key (TEMPORAL_API_KEY)';
  if (tls) return 'TLS (TEMPORAL_TLS*)';
  if (namespace !== DEFAULT_NAMESPACE) return `The namespace "${namespace}" (TEMPORAL_NAMESPACE)`;
  if (Object.keys(metadata).length > 0) return 'A gRPC header (TEMPORAL_GRPC_META_*)';
  return undefined;
}
