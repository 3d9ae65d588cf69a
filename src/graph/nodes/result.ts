/** As much of a neverthrow `Result` as Perdure needs, so that any version of that library will do. */
export type ResultOf<Value> = { isOk(): boolean; value: Value } | { isOk(): boolean; error: unknown };

/** What a node returned, or the value in its `Result`. The error in one is thrown. */
export function unwrap(returned: unknown): unknown {
  const result = returned as
    | Partial<{ isOk: unknown; isErr: unknown; value: unknown; error: unknown }>
    | null
    | undefined;
  if (typeof result?.isOk !== 'function' || typeof result.isErr !== 'function') return returned;
  if (result.isOk()) return result.value;
  throw result.error;
}
