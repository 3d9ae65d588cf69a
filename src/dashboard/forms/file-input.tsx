import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { formatBytes } from '../ui/words.ts';
import { readAsBase64, sizeOf } from '../values/bytes.ts';
import type { FileField } from './field.ts';
import { FieldFrame, type FieldProps } from './field-frame.tsx';

export function FileInput({ onChange, ...props }: FieldProps<FileField>): VNode {
  const { field } = props;
  const [note, setNote] = useState('No file chosen');
  // The rest of the form may change while a file is being read.
  const latest = useRef(onChange);
  latest.current = onChange;
  const take = async (picked: File | undefined): Promise<void> => {
    if (!picked) return;
    setNote('Reading…');
    latest.current({ ...field, file: undefined });
    const base64 = await readAsBase64(picked).catch(() => undefined);
    setNote(base64 === undefined ? `${picked.name} could not be read.` : 'No file chosen');
    if (base64 !== undefined) latest.current({ ...field, file: { name: picked.name, base64 } });
  };
  return (
    <FieldFrame {...props}>
      {(ties) => (
        <div class="file">
          <span class="button">
            Choose a file
            <input
              type="file"
              {...ties}
              onChange={({ currentTarget }) => {
                void take(currentTarget.files?.[0]);
                currentTarget.value = '';
              }}
            />
          </span>
          <span class="faint" role="status">
            {field.file ? `${field.file.name}, ${formatBytes(sizeOf(field.file.base64))}` : note}
          </span>
          {field.file && field.ifEmpty && (
            <button type="button" class="link" onClick={() => onChange({ ...field, file: undefined })}>
              Clear
            </button>
          )}
        </div>
      )}
    </FieldFrame>
  );
}
