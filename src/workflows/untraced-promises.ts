/**
 * Stops the SDK from capturing a stack for each promise, which is half of what the interpreter costs a worker.
 *
 * It does so with `new Error()`, and only to answer the `__stack_trace` query, which here would show the interpreter
 * and none of the user's code. Every other error keeps its stack.
 *
 * It also compiles the same two functions for each promise, with `Promise.constructor`. Here each is compiled once.
 */
export function untracePromises(): void {
  globalThis.Error = new Proxy(Error, {
    construct: (target, parts, made) =>
      parts.length === 0 && made === globalThis.Error ? {} : Reflect.construct(target, parts, made),
  });
  const compiled = new Map<string, unknown>();
  Object.defineProperty(Promise, 'constructor', {
    value: (source: string) => compiled.get(source) ?? compiled.set(source, Function(source)).get(source),
  });
}
