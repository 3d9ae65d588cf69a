import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { LOOPBACK } from './ports.ts';

/** The one namespace of an embedded or throwaway server. */
export const DEFAULT_NAMESPACE: string = 'default';

/** Keys of the namespace's data, by which a process that knows only the address learns the rest. */
export const BLOB_DIRECTORY_KEY: string = 'perdure.blobDirectory';
export const UI_URL_KEY: string = 'perdure.uiUrl';

const RETENTION_SECONDS = 30 * 24 * 60 * 60;

/** Sets the retention and the data. It goes over HTTP so that the supervisor need not load a gRPC client. */
export function recordInNamespace(httpPort: number, blobDirectory: string, uiUrl: string | undefined): Promise<void> {
  const update = {
    updateInfo: { data: { [BLOB_DIRECTORY_KEY]: blobDirectory, [UI_URL_KEY]: uiUrl ?? '' } },
    config: { workflowExecutionRetentionTtl: `${RETENTION_SECONDS}s` },
  };
  const path = `/api/v1/namespaces/${DEFAULT_NAMESPACE}/update`;
  const signal = AbortSignal.timeout(30_000);

  return new Promise((resolve, reject) => {
    request({ host: LOOPBACK, port: httpPort, path, method: 'POST', agent: false, signal }, (response) => {
      text(response).then((body) => {
        if (response.statusCode === 200) resolve();
        else reject(new Error(`it refused the namespace's settings: ${body}`));
      }, reject);
    })
      .on('error', reject)
      .end(JSON.stringify(update));
  });
}
