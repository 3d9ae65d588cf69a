import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { Icon } from '../ui/icon.tsx';
import { formatBytes } from '../ui/words.ts';
import { readAsBase64, sizeOf } from '../values/bytes.ts';
import type { FileField } from './field.ts';
import { FieldFrame, type FieldProps } from './field-frame.tsx';

/** The page holds a file as text, and would run out of memory long before a server had refused a huge one. */
const MOST_BYTES = 100e6;

export function FileInput({ onChange, ...props }: FieldProps<FileField>): VNode {
  const { field } = props;
  const [note, setNote] = useState<string>();
  // The rest of the form may change while a file is being read, and another file may be chosen.
  const latest = useRef<{ onChange: typeof onChange; picked?: File }>({ onChange }).current;
  latest.onChange = onChange;
  const take = async (picked: File): Promise<void> => {
    const { name, size } = picked;
    const fits = size <= MOST_BYTES;
    latest.picked = picked;
    onChange({ ...field, file: undefined });
    setNote(fits ? 'Reading…' : `${name} is over ${formatBytes(MOST_BYTES)}. Choose a smaller file.`);
    if (!fits) return;
    const base64 = await readAsBase64(picked).catch(() => undefined);
    if (latest.picked !== picked) return;
    setNote(base64 === undefined ? `${name} could not be read. Choose it again.` : undefined);
    if (base64 !== undefined) latest.onChange({ ...field, file: { name, base64 } });
  };
  return (
    <FieldFrame {...props}>
      {(ties) => (
        <>
          <div class="file">
            <Icon name={field.file ? 'file' : 'upload'} />
            <span role="status" class={field.file ? undefined : 'faint'}>
              {field.file
                ? `${field.file.name}, ${formatBytes(sizeOf(field.file.base64))}`
                : (note ?? 'Choose a file, or drop it here')}
            </span>
            <input
              type="file"
              title=""
              {...ties}
              onChange={({ currentTarget }) => {
                const picked = currentTarget.files?.[0];
                if (picked) void take(picked);
                currentTarget.value = '';
              }}
            />
          </div>
          {field.file && field.ifEmpty && (
            <button type="button" class="link" onClick={() => onChange({ ...field, file: undefined })}>
              Clear
            </button>
          )}
        </>
      )}
    </FieldFrame>
  );
}
