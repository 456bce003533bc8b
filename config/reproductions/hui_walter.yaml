# Hui & Walter 1980: two tuberculin skin tests in two populations of very different prevalence.
# Six degrees of freedom for six parameters, so flat priors are enough. The paper's maximum
# likelihood estimates (standard errors):
#   sensitivity  mantoux 0.9661 (0.0069)   tine 0.9688 (0.0062)
#   specificity  mantoux 0.9933 (0.0038)   tine 0.9841 (0.0056)
#   prevalence   school  0.0268 (0.0071)   sanatorium 0.7168 (0.0128)
seed: 1
analyses:
  hui_walter:
    model: latent_class
    data: resources/hui_walter.csv
    columns:
      tests: [mantoux, tine]
