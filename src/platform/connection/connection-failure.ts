import { isGrpcServiceError } from '@temporalio/client';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import type { Settings } from './resolve-settings.ts';
import { GRPC } from './server-enums.ts';

export function statusOf(error: unknown): number | undefined {
  return isGrpcServiceError(error) ? error.code : undefined;
}

/** Says what went wrong and what to change. It keeps no cause, because a proxy's refusal can quote the credentials. */
export function connectionFailure(error: unknown, settings: Settings): PerdureError {
  const { address, apiKey, tls } = settings;
  const reason = reasonOf(error, settings);
  const status = statusOf(error);

  if (status === GRPC.unauthenticated || status === GRPC.permissionDenied) {
    const [what, advice] = apiKey
      ? ['the API key', 'Check TEMPORAL_API_KEY, and that the key has not expired.']
      : ['the connection', 'Set TEMPORAL_API_KEY, or a client certificate that it accepts.'];
    return new PerdureError('CONNECTION_FAILED', `Temporal at ${address} refused ${what} (${reason}). ${advice}`);
  }
  return new PerdureError(
    'CONNECTION_FAILED',
    `Cannot reach Temporal at ${address} (${reason}). ${adviceFor(reason, tls)}`,
  );
}

export function missingNamespace({ address, namespace }: Settings): PerdureError {
  return new PerdureError(
    'CONNECTION_FAILED',
    `Temporal at ${address} has no namespace "${namespace}". Check TEMPORAL_NAMESPACE, or create it: ` +
      `temporal operator namespace create --address ${address} --namespace ${namespace}`,
  );
}

function adviceFor(reason: string, tls: Settings['tls']): string {
  if (/ECONNREFUSED|UNREACH|ETIMEDOUT|name resolution|deadline/i.test(reason)) {
    return 'Check that it is running, and that the address (TEMPORAL_ADDRESS) is right.';
  }
  return tls
    ? 'Check the certificates (TEMPORAL_TLS_*), or set TEMPORAL_TLS=false if it does not use TLS.'
    : "Check that this is Temporal's gRPC port, and set TEMPORAL_TLS=true if it uses TLS.";
}

function reasonOf(error: unknown, { apiKey, metadata }: Settings): string {
  let reason = isGrpcServiceError(error) ? error.details : messageOf(error);
  // A header such as `Bearer …` may be quoted without its first word.
  const secrets = [apiKey, ...Object.values(metadata).map((value) => value.split(' ').at(-1))];
  for (const secret of secrets) if (secret) reason = reason.replaceAll(secret, '***');
  return reason
    .replace(/^No connection established\. Last error: (Error: )?|\.?\s*Resolution note:.*$/gs, '')
    .replace(/\s+/g, ' ')
    .trim();
}
