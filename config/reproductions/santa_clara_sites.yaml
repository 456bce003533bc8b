# The Santa Clara survey, with a test whose accuracy differs between validation sites: the stronger
# prior of Gelman and Carpenter 2020. Their medians of 0.821 and 0.995 for accuracy are reproduced.
# Their printed prevalence of 0.016 is not: this and an independent rjags run both give 0.013.
seed: 1
analyses:
  santa_clara_sites:
    model: latent_class
    data: resources/santa_clara.csv
    columns: {tests: [antibody]}
    priors:
      sensitivity:
        studies:
          - {correct: 78, tested: 85}
          - {correct: 27, tested: 37}
          - {correct: 25, tested: 35}
        logit_mean: {normal: {mean: 4, sd: 2}}
        logit_sd: {half_normal: {sd: 0.3}}
      specificity:
        studies:
          - {correct: 368, tested: 371}
          - {correct: 30, tested: 30}
          - {correct: 70, tested: 70}
          - {correct: 1102, tested: 1102}
          - {correct: 300, tested: 300}
          - {correct: 311, tested: 311}
          - {correct: 500, tested: 500}
          - {correct: 198, tested: 200}
          - {correct: 99, tested: 99}
          - {correct: 29, tested: 31}
          - {correct: 146, tested: 150}
          - {correct: 105, tested: 108}
          - {correct: 50, tested: 52}
        logit_mean: {normal: {mean: 4, sd: 2}}
        logit_sd: {half_normal: {sd: 0.3}}
