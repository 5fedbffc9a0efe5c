id: oac_capture_source
label: OAC Capture Source
category: '[Over-the-air computation]/Recordings'
flags: [python]

parameters:
- id: capture
  label: Capture
  dtype: file_open
  default: ''
- id: format
  label: Raw format
  dtype: string
  default: ''
  hide: part
- id: sample_rate
  label: File's sample rate (Hz)
  dtype: real
  default: '0'
  hide: part
- id: output_sample_rate
  label: Resample to (Hz)
  dtype: real
  default: '0'
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'

outputs:
- label: samples
  domain: stream
  dtype: complex

asserts:
- ${ sample_rate >= 0 }
- ${ output_sample_rate >= 0 }

# Mako has a `capture` of its own, so ours is read from the context.
templates:
  imports: |-
    from oac_blocks.blocks.capture_source import CaptureSource
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  make: |-
    CaptureSource(
        ${context.kwargs['capture']},
        format=${format} or None,
        sample_rate=${sample_rate} or None,
        output_sample_rate=${output_sample_rate} or None,
        repeat=${repeat},
    )

documentation: |-
  Reads any IQ file that `oac inspect` reads, in constant memory. It is not throttled.

  Out: samples, with full scale at 1. Nothing is put in for a gap in the recording.

  Capture: an IQ file, or a run's folder.
  Raw format: cf32, cf64, ci16, pluto, cs8 or cu8. Leave it empty if the file or its name says.
  File's sample rate (Hz): 0 takes it from the file.
  Resample to (Hz): 0 leaves the rate as it is.
  Repeat: start again at the end.

file_format: 1
