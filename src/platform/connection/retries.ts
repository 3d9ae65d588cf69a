import { type ConnectionOptions, defaultGrpcRetryOptions, makeGrpcRetryInterceptor } from '@temporalio/client';
import { GRPC } from './server-enums.ts';

type Interceptor = NonNullable<ConnectionOptions['interceptors']>[number];
type Call = ReturnType<Parameters<Interceptor>[1]>;

/**
 * The SDK's own retries, made safe to close. It retries from a timer, and a call made there on a closed channel throws
 * where nothing can catch it, which ends the process.
 */
export function retriesUntil(isClosed: () => boolean): Interceptor {
  const retrying = makeGrpcRetryInterceptor(defaultGrpcRetryOptions());
  return (options, nextCall) => retrying(options, (again) => (isClosed() ? cancelledCall() : nextCall(again)));
}

function cancelledCall(): Call {
  const start: Call['start'] = (metadata, listener) => {
    queueMicrotask(() => {
      // A real call that fails gives an empty message first, and the SDK's retries throw without one.
      listener?.onReceiveMessage?.(null);
      listener?.onReceiveStatus?.({ code: GRPC.cancelled, details: 'The connection is closed.', metadata });
    });
  };
  return new Proxy({} as Call, { get: (_call, method) => (method === 'start' ? start : () => undefined) });
}
