import { DEFAULT_PORT } from '../options.ts';
import type { ServiceFlags } from '../run-service.ts';

/**
 * Has an embedded server that this process starts send its Web UI to this API's codec endpoint. Not where the port is
 * still unknown, nor with API keys, which the Web UI cannot send.
 */
export function offerCodec({ port = DEFAULT_PORT, host, apiKeysFile }: ServiceFlags): void {
  if (port === 0 || host || apiKeysFile || process.env.PERDURE_API_KEYS?.trim()) return;
  process.env.PERDURE_CODEC_URL ||= `http://127.0.0.1:${port}/codec`;
}

/** The origins of a Web UI on this machine. One elsewhere, such as Temporal Cloud's, must be allowed by name. */
export function localOrigins(uiUrl: string | undefined): string[] {
  const port = /^http:\/\/(?:127\.0\.0\.1|localhost)(:\d+)$/.exec(uiUrl ?? '')?.[1];
  return port ? [`http://127.0.0.1${port}`, `http://localhost${port}`] : [];
}
